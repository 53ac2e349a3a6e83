//! The macros that turn one declaration of a setting into its field, JSON key, flag, builder and help.

/// What a setting is about. Code that treats some settings apart picks them by role, never by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// How one file is laid out. It may differ under `files`.
    Reading,
    /// How one file spells a column's values. A dataset does not carry it over to updates.
    Spelling,
    /// What a column's values mean.
    Meaning,
    /// Where a row's own zone comes from, which is nothing to a date or a time of day.
    RowZone,
    /// The result's columns and types, which are the same for all files.
    Shape,
    /// Which files and columns other settings are for.
    Choice,
    /// Which rows are kept.
    Rows,
    /// How the output is encoded.
    Output,
    /// How the machine is used, and where the output lies. A client of the service has no say in it.
    Machine,
}

/// A field's name as its JSON key.
pub fn camel_case(field: &str) -> String {
    let mut words = field.trim_start_matches("r#").split('_');
    let first = words.next().unwrap_or_default().to_owned();
    words.fold(first, |key, word| {
        key + &word[..1].to_uppercase() + &word[1..]
    })
}

/// Declares a group of settings once for its JSON keys, flags, builders and help text.
macro_rules! settings {
    (
        $(#[$doc:meta])* $visibility:vis struct $name:ident, set on $owners:tt {
            $($(#[doc = $field_doc:literal])* [$($flag:tt)*] $(($($json:tt)*))? $field:ident: $kind:ty = $builder:ident $how:tt, $role:ident;)*
        }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[cfg_attr(feature = "cli", derive(clap::Args), command(about = None, long_about = None))]
        #[serde(rename_all = "camelCase", default)]
        $visibility struct $name {
            $(
                $(#[doc = $field_doc])*
                #[cfg_attr(feature = "cli", arg($($flag)*))]
                #[serde(skip_serializing_if = "Option::is_none", $($($json)*)?)]
                pub(crate) $field: Option<$kind>,
            )*
        }

        impl $name {
            pub(super) const FIELDS: &[&str] = &[$(stringify!($field)),*];

            /// The settings whose role `keeps` picks.
            pub(crate) fn only(&self, keeps: impl Fn(Role) -> bool) -> Self {
                Self { $($field: if keeps(Role::$role) { self.$field.clone() } else { None },)* }
            }

            /// The keys of the settings that are set.
            pub(crate) fn keys(&self) -> Vec<String> {
                let fields = [$((stringify!($field), self.$field.is_some())),*];
                fields.into_iter().filter(|(_, is_set)| *is_set).map(|(field, _)| $crate::settings::declare::camel_case(field)).collect()
            }

            /// Takes from `fallback` whatever is not set here.
            pub(crate) fn or(self, fallback: &Self) -> Self {
                Self { $($field: self.$field.or_else(|| fallback.$field.clone()),)* }
            }
        }

        $($crate::settings::declare::builder!($owners, [$($field_doc)*], $field, $kind, $builder, $how);)*
    };
}

pub(crate) use settings;

/// The `with_…` method of one setting, on each type that owns it.
macro_rules! builder {
    ([$($owner:ident $(.$part:ident)?),*], $docs:tt, $field:ident, $kind:ty, $builder:ident, $how:tt) => {
        $($crate::settings::declare::builder!(@one $owner ($(.$part)? .$field), $docs, $kind, $builder, $how);)*
    };
    (@one $owner:ident $path:tt, $docs:tt, $kind:ty, $builder:ident, (none)) => {};
    (@one $owner:ident $path:tt, $docs:tt, $kind:ty, $builder:ident, (value)) => {
        $crate::settings::declare::builder!(@method $owner $path, $docs, $builder, |value: $kind| value);
    };
    (@one $owner:ident $path:tt, $docs:tt, $kind:ty, $builder:ident, (from $given:ty)) => {
        $crate::settings::declare::builder!(@method $owner $path, $docs, $builder, |value: $given| value.into());
    };
    (@one $owner:ident $path:tt, $docs:tt, $kind:ty, $builder:ident, (text)) => {
        $crate::settings::declare::builder!(@method $owner $path, $docs, $builder, |text: impl Into<String>| text.into());
    };
    (@one $owner:ident $path:tt, $docs:tt, $kind:ty, $builder:ident, (text in list)) => {
        $crate::settings::declare::builder!(@method $owner $path, $docs, $builder, |text: impl Into<String>| vec![text.into()]);
    };
    (@one $owner:ident $path:tt, $docs:tt, $kind:ty, $builder:ident, (list of $item:ty)) => {
        $crate::settings::declare::builder!(@method $owner $path, $docs, $builder,
            |items: impl IntoIterator<Item = impl Into<$item>>| items.into_iter().map(Into::into).collect());
    };
    (@method $owner:ident ($($path:tt)*), [$($doc:literal)*], $builder:ident, |$argument:ident: $kind:ty| $value:expr) => {
        impl $owner {
            $(#[doc = $doc])*
            #[must_use]
            pub fn $builder(mut self, $argument: $kind) -> Self {
                self $($path)* = Some($value);
                self
            }
        }
    };
}

pub(crate) use builder;
