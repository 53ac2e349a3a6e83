//! One copy of equal schemas, as a folder may hold thousands of files with the same.

use std::cell::RefCell;
use std::sync::{Arc, Weak};

use arrow_schema::{Schema, SchemaRef};

thread_local! {
    static LAST: RefCell<Weak<Schema>> = RefCell::default();
}

/// The same schema, which shares its fields with the one before it if they are equal.
pub fn shared_schema(schema: SchemaRef) -> SchemaRef {
    LAST.with_borrow_mut(|last| {
        let shared = match last.upgrade() {
            Some(last) if last == schema => last,
            Some(last) if last.fields() == schema.fields() => Arc::new(Schema::new_with_metadata(
                last.fields().clone(),
                schema.metadata().clone(),
            )),
            _ => schema,
        };
        *last = Arc::downgrade(&shared);
        shared
    })
}
