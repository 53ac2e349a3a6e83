//! Appends many short pieces to a vector.

/// A piece up to this long, or twice that, is copied at a fixed length, which is a load and a store
/// where `memcpy` is a call.
const SHORT: usize = 64;

/// Keeps a vector's end in registers, and sets its length when it is dropped.
///
/// Invariant: `start` and `capacity` are the vector's, `len <= capacity`, and the first `len` bytes are written.
pub struct Appender<'a> {
    vector: &'a mut Vec<u8>,
    start: *mut u8,
    len: usize,
    capacity: usize,
}

impl<'a> Appender<'a> {
    #[inline(always)]
    pub fn to(vector: &'a mut Vec<u8>) -> Appender<'a> {
        Appender {
            start: vector.as_mut_ptr(),
            len: vector.len(),
            capacity: vector.capacity(),
            vector,
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Writes `bytes` at the end, without counting them.
    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) {
        if self.capacity - self.len < bytes.len() {
            std::hint::cold_path();
            // SAFETY: the type's invariant.
            unsafe { self.vector.set_len(self.len) };
            self.vector.reserve(bytes.len());
            self.start = self.vector.as_mut_ptr();
            self.capacity = self.vector.capacity();
        }
        // SAFETY: there is room, as just checked, and `bytes` cannot borrow from the vector that this borrows.
        unsafe {
            self.start
                .add(self.len)
                .copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
        };
    }

    #[inline(always)]
    pub fn push(&mut self, bytes: &[u8]) {
        self.push_first(bytes, bytes.len());
    }

    /// The first `len` of `bytes`, whose own length should be a constant.
    #[inline(always)]
    pub fn push_first(&mut self, bytes: &[u8], len: usize) {
        assert!(len <= bytes.len());
        self.write(bytes);
        self.len += len;
    }

    #[inline(always)]
    pub fn push_span(&mut self, data: &[u8], start: usize, len: usize) {
        match data.get(start..start + SHORT) {
            Some(bytes) if len <= SHORT => self.push_first(bytes, len),
            _ => match data.get(start..start + 2 * SHORT) {
                Some(bytes) if len <= 2 * SHORT => self.push_first(bytes, len),
                _ => self.push(&data[start..start + len]),
            },
        }
    }
}

impl Drop for Appender<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the type's invariant.
        unsafe { self.vector.set_len(self.len) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_appends_as_a_vector_does() {
        let mut random = fastrand::Rng::with_seed(15);
        let data: Vec<u8> = (0..200).map(|_| random.u8(..)).collect();
        for _ in 0..500 {
            let mut expected = data[..random.usize(..3)].to_vec();
            let mut found = expected.clone();
            let mut out = Appender::to(&mut found);
            for _ in 0..random.usize(..20) {
                let start = random.usize(..=data.len());
                let len = random.usize(..=data.len() - start);
                out.push_span(&data, start, len);
                expected.extend_from_slice(&data[start..start + len]);
                assert_eq!(out.len(), expected.len());
            }
            drop(out);
            assert_eq!(found, expected);
        }
    }
}
