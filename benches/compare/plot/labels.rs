//! Finds each point's label a place that is near it and clear of everything else.

use std::f64::consts::TAU;
use std::ops::Range;

pub const FONT_SIZE: u32 = 16;
pub const MARK_RADIUS: i32 = 4;
/// Generous, since the viewer chooses the font.
const LETTER_WIDTH: i32 = 8;
const HALF_HEIGHT: i32 = 8;
const DIRECTIONS: u32 = 24;
/// From the point to the label's edge. All but the first need a leader.
const GAPS: [i32; 7] = [8, 20, 30, 42, 56, 72, 90];
const PASSES: usize = 8;

pub type Pixel = (i32, i32);
pub type Segment = [Pixel; 2];

pub struct Mark {
    pub at: Pixel,
    pub text: String,
}

#[derive(Clone, Copy)]
pub struct Label {
    pub centre: Pixel,
    /// A line from the point, for a label that is too far away to be clear without one.
    pub leader: Option<Segment>,
    half_width: i32,
    gap: i32,
}

impl Label {
    /// How far `pixel` is from the label's box.
    fn distance(&self, (x, y): Pixel) -> f64 {
        let across = ((x - self.centre.0).abs() - self.half_width).max(0);
        let down = ((y - self.centre.1).abs() - HALF_HEIGHT).max(0);
        f64::from(across).hypot(down.into())
    }

    fn overlaps(&self, other: &Self) -> bool {
        (self.centre.0 - other.centre.0).abs() < self.half_width + other.half_width + 4
            && (self.centre.1 - other.centre.1).abs() < 2 * HALF_HEIGHT
    }

    fn is_crossed_by(&self, segment: Segment) -> bool {
        along(segment).any(|pixel| self.distance(pixel) == 0.0)
    }

    fn is_inside(&self, (across, down): &(Range<i32>, Range<i32>)) -> bool {
        let (x, y) = self.centre;
        [-1, 1]
            .iter()
            .all(|side| across.contains(&(x + side * self.half_width)) && down.contains(&(y + side * HALF_HEIGHT)))
    }
}

/// Moves each label in turn to its best place, given the others, for a few passes.
pub fn place(marks: &[Mark], lines: &[Segment], area: &(Range<i32>, Range<i32>)) -> Vec<Label> {
    let mut placed: Vec<Option<Label>> = vec![None; marks.len()];
    for (index, mark) in marks.iter().enumerate().cycle().take(PASSES * marks.len()) {
        placed[index] = None;
        let others: Vec<_> = marks.iter().map(|other| other.at).filter(|&at| at != mark.at).collect();
        let inside = candidates(mark).filter(|label| label.is_inside(area));
        placed[index] = inside.min_by_key(|label| penalty(label, &others, lines, &placed));
    }
    placed.into_iter().map(|label| label.expect("the plot has room for a label")).collect()
}

fn candidates(mark: &Mark) -> impl Iterator<Item = Label> {
    let half_width = LETTER_WIDTH * mark.text.len() as i32 / 2;
    GAPS.into_iter().flat_map(move |gap| {
        (0..DIRECTIONS).map(move |direction| {
            let (sin, cos) = (TAU * f64::from(direction) / f64::from(DIRECTIONS)).sin_cos();
            let step = |(x, y): Pixel, across: f64, down: f64| (x + across.round() as i32, y - down.round() as i32);
            let edge = step(mark.at, cos * f64::from(gap), sin * f64::from(gap));
            let outwards = |component: f64, half: i32| (2.0 * component).clamp(-1.0, 1.0) * f64::from(half);
            let centre = step(edge, outwards(cos, half_width), outwards(sin, HALF_HEIGHT));
            Label { centre, leader: (gap > GAPS[0]).then_some([mark.at, edge]), half_width, gap }
        })
    })
}

/// The penalty for a label's overlaps. Its unit is one pixel of extra distance from the label's point.
fn penalty(label: &Label, other_points: &[Pixel], lines: &[Segment], placed: &[Option<Label>]) -> i32 {
    let weigh = |fault: bool, weight: i32| if fault { weight } else { 0 };
    let mut penalty = label.gap;
    for &point in other_points {
        let distance = label.distance(point);
        penalty += weigh(distance < f64::from(MARK_RADIUS + 2), 1000);
        // With no leader, a label seems to belong to any point that is as close as its own.
        penalty += weigh(label.leader.is_none() && distance < f64::from(2 * label.gap), 60);
        penalty += weigh(label.leader.is_some_and(|leader| grazes(leader, point, MARK_RADIUS + 1)), 40);
    }
    penalty += lines.iter().map(|&line| weigh(label.is_crossed_by(line), 50)).sum::<i32>();
    for other in placed.iter().flatten() {
        penalty += weigh(label.overlaps(other), 1000);
        penalty += weigh(other.leader.is_some_and(|leader| label.is_crossed_by(leader)), 200);
        if let Some(leader) = label.leader {
            penalty += weigh(other.is_crossed_by(leader), 200);
            penalty += weigh(other.leader.is_some_and(|it| along(it).any(|pixel| grazes(leader, pixel, 2))), 30);
        }
    }
    penalty
}

fn grazes(segment: Segment, (x, y): Pixel, radius: i32) -> bool {
    along(segment).any(|pixel| (pixel.0 - x).pow(2) + (pixel.1 - y).pow(2) <= radius.pow(2))
}

/// Every other pixel of a segment.
fn along([from, to]: Segment) -> impl Iterator<Item = Pixel> {
    let steps = ((to.0 - from.0).abs().max((to.1 - from.1).abs()) / 2).max(1);
    (0..=steps).map(move |step| (from.0 + (to.0 - from.0) * step / steps, from.1 + (to.1 - from.1) * step / steps))
}
