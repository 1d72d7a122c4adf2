//! The manual's pages, as part of the API reference.

/// Points links between pages at their modules, and drops those that lead out of the manual.
pub(crate) fn relink(page: &str) -> String {
    let (mut done, mut rest) = (String::new(), page);
    while let Some((before, after)) = rest.split_once("](") {
        let (target, following) = after.split_once(')').unwrap_or((after, ""));
        match (target.split_once(".md"), before.rsplit_once('[')) {
            (_, Some((text, label))) if target.starts_with("../") => done.extend([text, label]),
            (Some((name, anchor)), _) => {
                done += &format!(
                    "{before}](../{}/index.html{anchor})",
                    name.replace('-', "_")
                );
            }
            _ => done += &format!("{before}]({target})"),
        }
        rest = following;
    }
    done + rest
}

#[test]
fn links_lead_to_modules_and_code_stays() {
    assert_eq!(
        relink("[a](long-runs.md#b), [`c`](../c.rs), [d](#e) and `f[0](x)`"),
        "[a](../long_runs/index.html#b), `c`, [d](#e) and `f[0](x)`"
    );
}
