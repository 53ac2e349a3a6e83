//! The files that are built into the service: the page, and the description of the routes.

/// A file's path, media type and content.
type Asset = (&'static str, &'static str, &'static str);

macro_rules! script {
    ($name:literal) => {
        (
            concat!("/", $name),
            "text/javascript; charset=utf-8",
            include_str!(concat!("page/", $name)),
        )
    };
}

pub const ASSETS: &[Asset] = &[
    (
        "/openapi.json",
        "application/json",
        include_str!("openapi.json"),
    ),
    (
        "/",
        "text/html; charset=utf-8",
        include_str!("page/index.html"),
    ),
    (
        "/page.css",
        "text/css; charset=utf-8",
        include_str!("page/page.css"),
    ),
    script!("address.js"),
    script!("api.js"),
    script!("dom.js"),
    script!("draft.js"),
    script!("page.js"),
    script!("requests.js"),
    script!("runner.js"),
    script!("settings.js"),
    script!("state.js"),
    script!("words.js"),
    script!("views/chart.js"),
    script!("views/choose.js"),
    script!("views/datasets.js"),
    script!("views/findings.js"),
    script!("views/history.js"),
    script!("views/left-out.js"),
    script!("views/parts.js"),
    script!("views/progress.js"),
    script!("views/review.js"),
    script!("views/screen.js"),
    script!("views/store.js"),
    script!("views/version.js"),
];
