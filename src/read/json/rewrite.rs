//! Writes the tables that JSON does not keep record by record as JSON Lines.

use std::io;

use serde_json::Value;

use super::walk::Walker;
use crate::base::error::{Error, Result};

/// Appends a value without its line breaks, which inside JSON are only spacing.
fn push_on_one_line(line: &mut Vec<u8>, value: &[u8]) {
    line.extend(value.iter().filter(|byte| !matches!(byte, b'\n' | b'\r')));
}

fn write_line(line: &[u8], out: &mut dyn io::Write) -> Result<()> {
    out.write_all(line)
        .and_then(|()| out.write_all(b"\n"))
        .map_err(|error| Error::io("write a temporary file", error))
}

/// Writes parallel lists as an array on each line. A list that has ended gives nulls.
pub fn write_parallel(mut lists: Vec<Walker>, rows: u64, out: &mut dyn io::Write) -> Result<()> {
    let mut line = Vec::new();
    for _ in 0..rows {
        line.clear();
        for list in &mut lists {
            line.push(if line.is_empty() { b'[' } else { b',' });
            match list.peek()? {
                Some(b']') => line.extend(b"null"),
                _ => push_on_one_line(&mut line, list.value()?),
            }
        }
        line.push(b']');
        write_line(&line, out)?;
    }
    Ok(())
}

/// Writes each array of a list on a line, with its item of the index before its own.
pub fn write_indexed(mut index: Walker, mut arrays: Walker, out: &mut dyn io::Write) -> Result<()> {
    while !arrays.takes(b']')? {
        let mut line = vec![b'['];
        push_on_one_line(&mut line, index.value()?);
        match arrays.value()? {
            [b'[', rest @ ..] if rest.trim_ascii() == b"]" => line.push(b']'),
            [b'[', rest @ ..] => push_on_one_line(&mut line, &[b",", rest].concat()),
            other => push_on_one_line(&mut line, &[b",", other, b"]"].concat()),
        }
        write_line(&line, out)?;
    }
    Ok(())
}

/// Writes an object's members as a record on each line, with the key under `timestamp`.
pub fn write_keyed(mut members: Walker, out: &mut dyn io::Write) -> Result<()> {
    while !members.takes(b'}')? {
        let mut line = format!("{{\"timestamp\":{}", Value::from(members.key()?)).into_bytes();
        match members.value()? {
            [b'{', rest @ ..] if rest.trim_ascii() == b"}" => line.push(b'}'),
            [b'{', rest @ ..] => push_on_one_line(&mut line, &[b",", rest].concat()),
            other => push_on_one_line(&mut line, &[b",\"value\":", other, b"}"].concat()),
        }
        write_line(&line, out)?;
    }
    Ok(())
}
