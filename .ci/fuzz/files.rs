//! Any bytes as a text file, an archive or a workbook. The result must not depend on the chunk size.

#![no_main]

use stampsift::{OnError, Settings};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // These belong to other crates' decoders.
    if [&b"PAR1"[..], b"ARROW1", b"\xFF\xFF\xFF\xFF"]
        .iter()
        .any(|magic| bytes.starts_with(magic))
    {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let (input, output) = (folder.path().join("in"), folder.path().join("out.jsonl"));
    std::fs::write(&input, bytes).unwrap();
    let result = |chunk_bytes| {
        let settings = Settings::new()
            .with_threads(1)
            .with_tidy(bytes.len().is_multiple_of(2))
            .with_on_error(OnError::Null)
            .with_chunk_bytes(chunk_bytes);
        stampsift::ingest([&input], &output, &settings)
            .ok()
            .map(|_| std::fs::read(&output).unwrap())
    };
    assert_eq!(result(1 << 20), result(100));
});
