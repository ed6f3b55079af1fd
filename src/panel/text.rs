//! Names and numbers as the panel writes them.

use bevy::prelude::*;

/// Its own name, or else that of its parent, since a scene often names the node and not the mesh.
pub(super) fn name_of(
    kind: &str,
    entity: Entity,
    names: &Query<(Option<&Name>, Option<&ChildOf>)>,
) -> String {
    let (name, parent) = names.get(entity).unwrap_or_default();
    let of_parent = || names.get(parent?.parent()).ok()?.0;
    match (name, of_parent()) {
        (Some(name), _) => name.to_string(),
        (None, Some(name)) => format!("{kind} {entity} of {name}"),
        (None, None) => format!("{kind} {entity}"),
    }
}

/// Puts commas between the thousands.
pub(super) fn grouped(count: usize) -> String {
    let mut text = count.to_string();
    for position in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(position, ',');
    }
    text
}

/// Rounds down, so that only all of them is 100%.
pub(super) fn percent(share: f32) -> String {
    format!("{}%", (1000.0 * f64::from(share)).floor() / 10.0)
}

pub(super) fn bytes(count: usize) -> String {
    match count {
        0..1_000 => format!("{count} B"),
        1_000..1_000_000 => format!("{:.1} kB", count as f64 / 1e3),
        _ => format!("{:.1} MB", count as f64 / 1e6),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_readable() {
        let texts = [0, 999, 1_000, 72_788, 1_234_567].map(grouped);
        assert_eq!(texts, ["0", "999", "1,000", "72,788", "1,234,567"]);
        assert_eq!(
            [0.0, 0.625, 0.99999, 1.0].map(percent),
            ["0%", "62.5%", "99.9%", "100%"]
        );
        assert_eq!(
            [999, 1_500, 2_340_000].map(bytes),
            ["999 B", "1.5 kB", "2.3 MB"]
        );
    }
}
