//! The tabs of a lasso, drawn as a stem and a loop with an arrow back to its start.

use maud::{Markup, html};

/// `calls` are those of the initializer and of each action, of which `stem` precede the loop.
pub fn shape<'c>(calls: impl Iterator<Item = &'c str>, stem: usize) -> Markup {
    let tab = |(number, call): (usize, &str)| match number {
        0 => html! { button role="tab" { (call) } },
        _ => html! { button role="tab" { (number) ". " (call) } },
    };
    let mut once: Vec<Markup> = calls.enumerate().map(tab).collect();
    let repeated = once.split_off(once.len().min(stem + 1));
    let arrow = html! { span class="arrow" aria-hidden="true" { "→" } };
    html! {
        div class="lasso" role="tablist" aria-label="the stem, then the loop" {
            @for tab in &once { (tab) (arrow) }
            div class="loop" {
                div class="repeated" {
                    @for (position, tab) in repeated.iter().enumerate() {
                        @if position > 0 { (arrow) }
                        (tab)
                    }
                    @if repeated.is_empty() { span class="idle" { "nothing more happens" } }
                }
                div class="return" { "for ever" }
            }
        }
    }
}
