//! Finds the pairs of boxes that meet.

use glam::DVec3;

/// The least corner and the greatest.
pub type Bounds = (DVec3, DVec3);

pub struct BoxTree {
    bounds: Bounds,
    content: Content,
}

enum Content {
    One(usize),
    Halves(Box<[BoxTree; 2]>),
}

impl BoxTree {
    /// Takes at least one box, each with its name.
    pub fn new(boxes: &mut [(usize, Bounds)]) -> Self {
        if let [(name, bounds)] = *boxes {
            let content = Content::One(name);
            return Self { bounds, content };
        }
        let join = |a: Bounds, b: Bounds| (a.0.min(b.0), a.1.max(b.1));
        let centre = |&(_, (least, most)): &(usize, Bounds)| least.midpoint(most);
        let centres = boxes.iter().map(centre).map(|centre| (centre, centre));
        let (least, most) = centres.reduce(join).expect("there is a box");
        let (axis, middle) = ((most - least).max_position(), boxes.len() / 2);
        boxes.select_nth_unstable_by(middle, |a, b| centre(a)[axis].total_cmp(&centre(b)[axis]));
        let (low, high) = boxes.split_at_mut(middle);
        let halves = [Self::new(low), Self::new(high)];
        Self {
            bounds: join(halves[0].bounds, halves[1].bounds),
            content: Content::Halves(Box::new(halves)),
        }
    }

    /// Visits each pair once.
    pub fn for_pairs(&self, visit: &mut impl FnMut(usize, usize)) {
        if let Content::Halves(halves) = &self.content {
            halves.iter().for_each(|half| half.for_pairs(visit));
            halves[0].for_pairs_with(&halves[1], visit);
        }
    }

    fn for_pairs_with(&self, other: &Self, visit: &mut impl FnMut(usize, usize)) {
        let (a, b) = (self.bounds, other.bounds);
        if !(a.0.cmple(b.1) & b.0.cmple(a.1)).all() {
            return;
        }
        match (&self.content, &other.content) {
            (Content::One(a), Content::One(b)) => visit(*a, *b),
            // The two trees change places, so that they are halved in turn.
            (Content::Halves(halves), _) => {
                halves
                    .iter()
                    .for_each(|half| other.for_pairs_with(half, visit));
            }
            (_, Content::Halves(halves)) => {
                halves
                    .iter()
                    .for_each(|half| self.for_pairs_with(half, visit));
            }
        }
    }
}
