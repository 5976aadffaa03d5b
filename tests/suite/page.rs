//! The page of `--html`, in headless Chromium.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use crate::commands::DOOR;
use crate::lassos::LOCK;
use crate::run::{Folder, Run, example, has_tool, trellis};

/// Runs in the page, and leaves what it found in the title.
const PROBE: &str = r#"<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const shown = () => all(".play:first-of-type [role=tabpanel]").findIndex((panel) => !panel.hidden);
const press = (key) => {
  document.querySelector("[aria-selected=true]")
    ?.dispatchEvent(new KeyboardEvent("keydown", { key }));
  return shown();
};
document.title = JSON.stringify({
  steps: [shown(), press("Home"), press("ArrowRight")],
  captions: all("[role=tabpanel]:not([hidden]) figcaption").map((caption) => caption.textContent),
  drawn: all("main svg").filter((svg) => svg.getBoundingClientRect().width > 20).length,
  looping: all(".loop [role=tab]").length,
  failing: all(".source .fail").map((cell) => cell.previousSibling.textContent),
  added: all(".diff .added").map((line) => line.textContent).join(),
  foreign: all("img, iframe, link, [src]").length,
  scripts: document.scripts.length,
  overflows: document.documentElement.scrollWidth > innerWidth,
  background: getComputedStyle(document.body).backgroundColor,
});
</script>"#;

fn probe(command: &str, model: &str, flags: &[&str]) -> serde_json::Value {
    let folder = Folder::with(&[("m.ivy", model)]);
    trellis(&folder, &format!("{command} m.ivy --html page.html"));
    folder.write(
        "page.html",
        folder.read("page.html").replace("</body>", PROBE),
    );
    let quiet = "--headless --disable-gpu --disable-quic --no-first-run \
                 --disable-background-networking --disable-component-update --disable-sync \
                 --user-data-dir=profile --dump-dom page.html";
    let mut chromium = Command::new("chromium");
    // Chromium has no sandbox for root.
    chromium.args((std::fs::metadata(&folder).unwrap().uid() == 0).then_some("--no-sandbox"));
    let dom = Run::of(
        chromium
            .args(flags)
            .args(quiet.split(' '))
            .current_dir(&folder),
        b"",
    )
    .out;
    let title = dom
        .split_once("<title>")
        .and_then(|(_, rest)| rest.split_once("</title>"))
        .unwrap()
        .0;
    let found: serde_json::Value = serde_json::from_str(title).unwrap();
    assert!(
        found["foreign"] == 0 && found["scripts"] == 2 && found["overflows"] == false,
        "{found}"
    );
    found
}

#[test]
fn the_page_works_in_a_browser() {
    if !has_tool("chromium", &["--version"]) {
        return;
    }
    let markup = format!("{DOOR}# </td><script>document.write('<img>')</script><img src=x>\n");
    let failure = probe("check", &markup, &[]);
    assert_eq!(failure["steps"], serde_json::json!([1, 0, 1]));
    assert_eq!(failure["failing"], serde_json::json!(["15"]));
    assert_eq!(failure["drawn"], 2);

    let patch = probe("synth", DOOR, &["--blink-settings=preferredColorScheme=0"]);
    assert!(
        patch["added"]
            .as_str()
            .unwrap()
            .contains("require ~banned(g);"),
        "{patch}"
    );
    assert_ne!(
        patch["background"], failure["background"],
        "the dark scheme is the light one"
    );

    let leak = probe("infer", &example("ni-stubborn-leak"), &[]);
    assert_eq!(leak["captions"], serde_json::json!(["run 1", "run 2"]));

    let lasso = probe("trace --depth 5", LOCK, &[]);
    assert_eq!(lasso["steps"], serde_json::json!([5, 0, 1]));
    assert_eq!(lasso["looping"], 4);
}
