//! Where strands cross.

/// A place along a strand: the strand, and any number that grows along it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::cutting) struct Place {
    pub strand: u32,
    pub along: f64,
}

impl Place {
    /// A little off the middle, where regular input tends to have a crossing of another cyclic
    /// component.
    pub(in crate::cutting) fn toward(self, next: Self) -> Self {
        Self {
            along: self.along + (next.along - self.along) * 0.483_716_9,
            ..self
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(in crate::cutting) struct Crossing {
    pub under: Place,
    pub over: Place,
}

/// Numbers the distinct places of some crossings, strand by strand and in order along each. Returns
/// them, and for each crossing its place under and its place over.
pub(in crate::cutting) fn number_places(
    crossings: &[Crossing],
    resolution: f64,
) -> (Vec<Place>, Vec<[u32; 2]>) {
    let mut ends: Vec<(Place, usize)> = crossings
        .iter()
        .flat_map(|crossing| [crossing.under, crossing.over])
        .zip(0..)
        .collect();
    ends.sort_unstable_by(|(a, _), (b, _)| {
        a.strand.cmp(&b.strand).then(a.along.total_cmp(&b.along))
    });
    let (mut places, mut numbers) = (Vec::new(), vec![[0; 2]; crossings.len()]);
    for same in
        ends.chunk_by(|(a, _), (b, _)| a.strand == b.strand && b.along - a.along <= resolution)
    {
        same.iter()
            .for_each(|&(_, end)| numbers[end / 2][end % 2] = places.len() as u32);
        places.push(same[same.len() / 2].0);
    }
    (places, numbers)
}
