//! The stable name of each kind of note, warning and error.

/// Declares each code with its word, so that the list of all of them cannot miss one.
macro_rules! codes {
    ($($name:ident $word:literal,)*) => {
        /// What a message is about. Programs rely on the words, so none is ever changed.
        /// `docs/messages.md` explains them.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Code {
            $($name,)*
        }

        impl Code {
            pub const ALL: &[Code] = &[$(Code::$name,)*];

            pub fn word(self) -> &'static str {
                match self {
                    $(Code::$name => $word,)*
                }
            }
        }
    };
}

codes! {
    Settings "settings",
    BadValue "bad-value",
    Ambiguous "ambiguous",
    BadInput "bad-input",
    Limit "limit",
    Io "io",
    Interrupted "interrupted",
    Bug "bug",
    TooManyBadRows "too-many-bad-rows",

    ConflictingRows "conflicting-rows",
    FileFailed "file-failed",
    EmptyInput "empty-input",
    InputChanged "input-changed",
    EncodingGuessed "encoding-guessed",
    StrayBytes "stray-bytes",
    EntitiesKept "entities-kept",
    LayoutTie "layout-tie",
    LayoutGuessed "layout-guessed",
    LinesLeftOut "lines-left-out",
    TablesLeftOut "tables-left-out",
    FilesLeftOut "files-left-out",
    TableLogIgnored "table-log-ignored",
    MalformedRows "malformed-rows",
    ShortRows "short-rows",
    RowsMended "rows-mended",
    FormulaWithoutResult "formula-without-result",
    YearUnknown "year-unknown",
    MoreMessages "more-messages",

    OrderByConvention "order-by-convention",
    OrderOverruled "order-overruled",
    OrderChanged "order-changed",
    OrderByOneValue "order-by-one-value",
    SwappedDateCells "swapped-date-cells",
    TwoDigitYears "two-digit-years",
    OtherCalendar "other-calendar",
    WeeksAssumed "weeks-assumed",
    SeveralLayouts "several-layouts",
    CoarseValues "coarse-values",
    NumbersAsTimes "numbers-as-times",
    OutlyingNumbers "outlying-numbers",
    RoundedEpochs "rounded-epochs",
    Infinities "infinities",
    LostMeridiem "lost-meridiem",
    CutShort "cut-short",
    Floored "floored",
    DatesLeftAsText "dates-left-as-text",

    MixedOffsets "mixed-offsets",
    DoubtfulOffsets "doubtful-offsets",
    ZoneOverruled "zone-overruled",
    ZoneUnclear "zone-unclear",
    StandardTime "standard-time",
    ZoneColumnUnused "zone-column-unused",
    MissingZones "missing-zones",
    LocalBesideUtc "local-beside-utc",
    RepeatedHour "repeated-hour",
    NonexistentTime "nonexistent-time",

    NumbersLeftAsText "numbers-left-as-text",
    DecimalMarkGuessed "decimal-mark-guessed",
    NumbersOrCodes "numbers-or-codes",
    TypeChanged "type-changed",
    MissingColumn "missing-column",
    ExtraColumn "extra-column",

    TidySuggested "tidy-suggested",
    TidyDoubtful "tidy-doubtful",
    TidyGivenUp "tidy-given-up",
    MissingTimes "missing-times",
    UnpivotSuggested "unpivot-suggested",

    PeriodsSuggested "periods-suggested",
    IntervalEndsSuggested "interval-ends-suggested",
    FlooredKeys "floored-keys",
    SharedSteps "shared-steps",
    MaybeLocal "maybe-local",
    UnusedSetting "unused-setting",
    FormulasEscaped "formulas-escaped",
    NotFinite "not-finite",
    PartitionsLost "partitions-lost",

    DuplicateFile "duplicate-file",
    ColumnAdded "column-added",
    ReadingChanged "reading-changed",
    NullKeys "null-keys",
    SharedKeys "shared-keys",
}
