//! Names and numbers as the panel writes them.

use bevy::prelude::*;

/// A hierarchy may have a cycle, so no more ancestors than this are looked at.
const MAX_ANCESTORS: usize = 64;

/// Its own name, and that of its outermost named ancestor. In a loaded scene that is the one which the game
/// has chosen.
pub(super) fn name_of(
    kind: &str,
    entity: Entity,
    names: &Query<(Option<&Name>, Option<&ChildOf>)>,
) -> String {
    let name = |entity: Entity| names.get(entity).ok()?.0;
    let parent = |&entity: &Entity| Some(names.get(entity).ok()?.1?.parent());
    let ancestors = std::iter::successors(parent(&entity), parent).take(MAX_ANCESTORS);
    let own = name(entity).map_or_else(|| format!("{kind} {entity}"), Name::to_string);
    match ancestors.filter_map(name).last() {
        Some(ancestor) => format!("{own} of {ancestor}"),
        None => own,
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
    fn a_mesh_is_named_with_its_outermost_named_ancestor() {
        let world = &mut World::new();
        let scene = world.spawn_empty().id();
        let hero = world.spawn((Name::new("Hero"), ChildOf(scene))).id();
        let node = world.spawn((Name::new("Node"), ChildOf(hero))).id();
        let mesh = world.spawn((Name::new("Hair"), ChildOf(node))).id();
        let mut names = world.query::<(Option<&Name>, Option<&ChildOf>)>();
        let names = names.query(world);
        let texts = [mesh, hero].map(|entity| name_of("Mesh", entity, &names));
        assert_eq!(texts, ["Hair of Hero", "Hero"]);
    }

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
