//! The layout of a node, and its three ways to hold children.
//!
//! A node is one cell. Words 0 to 3 are its label, string depth, suffix link and parent. Words 4 to 7 depend on how
//! many children it has:
//!
//! | form   | children | word 4    | word 5    | word 6    | word 7                   |
//! |--------|----------|-----------|-----------|-----------|--------------------------|
//! | inline | 0–3      | child     | child     | child     | three keys, count, flags |
//! | listed | 4–8      | list cell | four keys | four keys | count, flags             |
//! | wide   | 6–256    | directory | directory | directory | directory, flags         |
//!
//! Nine nodes in ten are inline, and cost one cache miss. Keys are searched eight at a time within a word. A wide node
//! is a radix table: two bits of the key choose a directory cell, three choose a cell in it, and three a child in that.
//! Its count is spread over the top four bits of words 4 and 5.

use core::hint::select_unpredictable;

use super::cells::{CELL_ID_BITS, CELL_WORDS, Cell, CellId, Cells, ChildSlot};
use super::label::Label;
use crate::simd::first_equal_byte;

const LABEL: usize = 0;
const DEPTH: usize = 1;
const LINK: usize = 2;
const PARENT: usize = 3;
const CHILDREN: usize = 4;
const META: usize = 7;

const WIDE: u32 = 1 << 31;
const CREDIT: u32 = 1 << 30;
const COUNT_SHIFT: u32 = 24;
const ID_MASK: u32 = (1 << CELL_ID_BITS) - 1;
const LEAF: u32 = 1 << 31;

const MAX_INLINE: usize = 3;
const MAX_LISTED: usize = CELL_WORDS;
/// Well below `MAX_LISTED`, so that a count that wavers does not rebuild the table each time.
const MIN_WIDE: usize = 6;
/// The most cells that adding one leaf takes: four directories and nine tables for a node that turns wide.
pub const CELLS_PER_LEAF: usize = 13;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId(pub CellId);

impl NodeId {
    pub const NONE: Self = Self(CellId::NONE);
    pub const ROOT: Self = Self(CellId(1));
}

/// A node, a leaf or nothing. A leaf is only the label of its suffix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Child(u32);

impl Child {
    pub const NONE: Self = Self(0);

    #[inline(always)]
    pub fn leaf(label: Label) -> Self {
        Self(LEAF | label.0)
    }

    #[inline(always)]
    pub fn node(id: NodeId) -> Self {
        Self(id.0.0)
    }

    #[inline(always)]
    pub fn is_leaf(self) -> bool {
        self.0 & LEAF != 0
    }

    #[inline(always)]
    pub fn is_node(self) -> bool {
        self.0 as i32 > 0
    }

    #[inline(always)]
    pub fn as_label(self) -> Label {
        Label(self.0 & Label::MASK)
    }

    #[inline(always)]
    pub fn as_node(self) -> NodeId {
        NodeId(CellId(self.0))
    }
}

/// The first byte of an edge, and where it leads.
pub type Branch = (u8, Child);

impl Cells<'_> {
    /// A node with two children, no suffix link yet, and a credit.
    #[inline(always)]
    pub fn new_node(&mut self, label: Label, depth: u32, parent: NodeId, [a, b]: [Branch; 2]) -> NodeId {
        let meta = CREDIT | 2 << COUNT_SHIFT | u32::from(b.0) << 8 | u32::from(a.0);
        NodeId(self.allocate([label.0, depth, 0, parent.0.0, a.1.0, b.1.0, 0, meta]))
    }

    /// Where a suffix below this node starts.
    #[inline(always)]
    pub fn label(&self, node: NodeId) -> Label {
        Label(self[node.0][LABEL])
    }

    #[inline(always)]
    pub fn set_label(&mut self, node: NodeId, label: Label) {
        self[node.0][LABEL] = label.0;
    }

    #[inline(always)]
    pub fn depth(&self, node: NodeId) -> u32 {
        self[node.0][DEPTH]
    }

    #[inline(always)]
    pub fn link(&self, node: NodeId) -> NodeId {
        NodeId(CellId(self[node.0][LINK]))
    }

    #[inline(always)]
    pub fn set_link(&mut self, node: NodeId, link: NodeId) {
        self[node.0][LINK] = link.0.0;
    }

    #[inline(always)]
    pub fn parent(&self, node: NodeId) -> NodeId {
        NodeId(CellId(self[node.0][PARENT]))
    }

    #[inline(always)]
    pub fn set_parent(&mut self, node: NodeId, parent: NodeId) {
        self[node.0][PARENT] = parent.0.0;
    }

    #[inline(always)]
    pub fn has_credit(&self, node: NodeId) -> bool {
        self[node.0][META] & CREDIT != 0
    }

    #[inline(always)]
    pub fn toggle_credit(&mut self, node: NodeId) {
        self[node.0][META] ^= CREDIT;
    }

    #[inline(always)]
    pub fn child_at(&self, slot: ChildSlot) -> Child {
        Child(self[slot])
    }

    #[inline(always)]
    pub fn set_child_at(&mut self, slot: ChildSlot, child: Child) {
        self[slot] = child.0;
    }

    /// The slot of the edge that starts with `key`. If there is none, the slot holds [`Child::NONE`] and is not for writing.
    #[inline(always)]
    pub fn find(&self, node: NodeId, key: u8) -> ChildSlot {
        let cell = &self[node.0];
        if cell[META] & WIDE != 0 {
            let (directory, table, child) = radix_digits(key);
            let directory = CellId(cell[directory] & ID_MASK);
            return CellId(self[directory.slot(table)]).slot(child);
        }
        let (keys, first) = keys_and_first_slot(node, cell);
        let index = first_equal_byte(keys, key);
        select_unpredictable(index < narrow_count(cell), ChildSlot(first.0 + index), ChildSlot(0))
    }

    /// Fetches the cell that a listed node keeps its children in.
    #[inline(always)]
    pub fn prefetch_children(&self, node: NodeId) {
        self.prefetch_slot(keys_and_first_slot(node, &self[node.0]).1);
    }

    /// The first child of an inline node, and the second.
    #[inline(always)]
    pub fn first_children(&self, node: NodeId) -> [Child; 2] {
        [Child(self[node.0][CHILDREN]), Child(self[node.0][CHILDREN + 1])]
    }

    /// Adds an edge whose key the node does not have yet.
    #[inline(always)]
    pub fn add_child(&mut self, node: NodeId, (key, child): Branch) {
        // Word by word: a load of the whole cell would stall behind the latest store to it.
        let cell = &mut self[node.0];
        let (meta, count) = (cell[META], narrow_count(cell));
        if meta & WIDE != 0 {
            return self.add_wide(node, (key, child));
        } else if count == MAX_LISTED {
            return self.widen(node, (key, child));
        }
        cell[META] = meta + (1 << COUNT_SHIFT);
        if count < MAX_INLINE {
            cell[CHILDREN + count] = child.0;
            cell[META] = with_key(cell[META], count, key);
        } else if count == MAX_INLINE {
            let children = [cell[4], cell[5], cell[6], child.0, 0, 0, 0, 0];
            cell[5] = with_key(meta, count, key);
            self[node.0][4] = self.allocate(children).0;
        } else {
            cell[6] = with_key(cell[6], count - 4, key);
            let slot = CellId(cell[4]).slot(count);
            self[slot] = child.0;
        }
    }

    /// Removes the edge that starts with `key`, and returns the child that is left if it is the only one.
    #[inline(always)]
    pub fn remove_child(&mut self, node: NodeId, key: u8) -> Option<Child> {
        let cell = &self[node.0];
        if cell[META] & WIDE != 0 {
            self.remove_wide(node, key);
            return None;
        }
        let (keys, first) = keys_and_first_slot(node, cell);
        let (index, last) = (first_equal_byte(keys, key), narrow_count(cell) - 1);
        let keys = keys & !(0xFF << (8 * index)) | (keys >> (8 * last) & 0xFF) << (8 * index);
        self[ChildSlot(first.0 + index)] = self[ChildSlot(first.0 + last)];
        let cell = &mut self[node.0];
        let meta = (cell[META] & !0xFF_FFFF | keys as u32 & 0xFF_FFFF) - (1 << COUNT_SHIFT);
        cell[META] = meta;
        if last < MAX_INLINE {
            return (last == 1).then_some(Child(cell[CHILDREN]));
        } else if last == MAX_INLINE {
            let list = CellId(cell[4]);
            let [a, b, c, ..] = self[list];
            self[node.0][CHILDREN..META].copy_from_slice(&[a, b, c]);
            self.release(list);
        } else {
            (cell[5], cell[6]) = (keys as u32, (keys >> 32) as u32);
        }
        None
    }

    #[inline(never)]
    fn widen(&mut self, node: NodeId, edge: Branch) {
        let cell = self[node.0];
        let keys = keys_and_first_slot(node, &cell).0.to_le_bytes();
        let children = self[CellId(cell[4])];
        self.release(CellId(cell[4]));
        self[node.0][CHILDREN..].copy_from_slice(&[0, 0, 0, WIDE | cell[META] & CREDIT]);
        for edge in keys.into_iter().zip(children.map(Child)).chain([edge]) {
            self.add_wide(node, edge);
        }
    }

    #[inline]
    fn add_wide(&mut self, node: NodeId, (key, child): Branch) {
        let (word, table_word, child_word) = radix_digits(key);
        if self[node.0][word] & ID_MASK == 0 {
            self[node.0][word] |= self.allocate([0; CELL_WORDS]).0;
        }
        let table = CellId(self[node.0][word] & ID_MASK).slot(table_word);
        if self[table] == 0 {
            self[table] = self.allocate([0; CELL_WORDS]).0;
        }
        let slot = CellId(self[table]).slot(child_word);
        self[slot] = child.0;
        count_wide(&mut self[node.0], 1);
    }

    #[inline]
    fn remove_wide(&mut self, node: NodeId, key: u8) {
        let (word, table_word, child_word) = radix_digits(key);
        let directory = CellId(self[node.0][word] & ID_MASK);
        let table = CellId(self[directory][table_word]);
        if self.clear_word(table, child_word) && self.clear_word(directory, table_word) {
            self[node.0][word] &= !ID_MASK;
        }
        if usize::from(count_wide(&mut self[node.0], -1)) < MIN_WIDE {
            self.narrow(node);
        }
    }

    /// Zeroes one word of a table, and frees the table if that was its last.
    #[inline(always)]
    fn clear_word(&mut self, table: CellId, word: usize) -> bool {
        // Counted before the store: a wide load just after a narrow store stalls.
        let empty = self[table].iter().filter(|&&word| word != 0).count() == 1;
        self[table][word] = 0;
        if empty {
            self.release(table);
        }
        empty
    }

    #[inline(never)]
    fn narrow(&mut self, node: NodeId) {
        let cell = self[node.0];
        self[node.0][CHILDREN..].copy_from_slice(&[0, 0, 0, cell[META] & CREDIT]);
        for (high, word) in (0..).zip(&cell[CHILDREN..]) {
            for (middle, table) in self.take_table(CellId(word & ID_MASK)) {
                for (low, child) in self.take_table(CellId(table)) {
                    self.add_child(node, (high << 6 | middle << 3 | low, Child(child)));
                }
            }
        }
    }

    /// Frees a radix table, if there is one, and lists its entries.
    fn take_table(&mut self, table: CellId) -> impl Iterator<Item = (u8, u32)> + use<> {
        let words = self[table];
        if table != CellId::NONE {
            self.release(table);
        }
        (0..).zip(words).filter(|&(_, word)| word != 0)
    }
}

/// The word of the node, of the directory and of the table that `key` chooses.
#[inline(always)]
fn radix_digits(key: u8) -> (usize, usize, usize) {
    let key = usize::from(key);
    (CHILDREN + (key >> 6), key >> 3 & 7, key & 7)
}

/// Changes a wide node's count, and returns it. It is kept modulo 256, which is enough to see it fall to 5.
#[inline(always)]
fn count_wide(cell: &mut Cell, change: i8) -> u8 {
    let count = ((cell[4] >> CELL_ID_BITS | cell[5] >> CELL_ID_BITS << 4) as u8).wrapping_add_signed(change);
    cell[4] = cell[4] & ID_MASK | u32::from(count & 15) << CELL_ID_BITS;
    cell[5] = cell[5] & ID_MASK | u32::from(count >> 4) << CELL_ID_BITS;
    count
}

#[inline(always)]
fn narrow_count(cell: &Cell) -> usize {
    (cell[META] >> COUNT_SHIFT & 15) as usize
}

#[inline(always)]
fn keys_and_first_slot(node: NodeId, cell: &Cell) -> (u64, ChildSlot) {
    let listed = narrow_count(cell) > MAX_INLINE;
    (
        select_unpredictable(listed, u64::from(cell[6]) << 32 | u64::from(cell[5]), cell[META].into()),
        select_unpredictable(listed, CellId(cell[4]).slot(0), node.0.slot(CHILDREN)),
    )
}

#[inline(always)]
fn with_key(keys: u32, index: usize, key: u8) -> u32 {
    keys & !(0xFF << (8 * index)) | u32::from(key) << (8 * index)
}
