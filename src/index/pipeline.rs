//! Running the layers on other threads, ahead of the reader.
//!
//! A task is one chunk of one layer. Any thread takes the layer that is furthest behind, and so does the reader's thread
//! when its next chunk is not ready. Each layer sees the same calls in the same order whoever makes them, so the output
//! cannot depend on the threads.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::exact::ExactLayer;
use super::label::Match;
use super::layer::AtEnd;
use super::lists::RepLists;
use super::multilayer::{LEAD_CHUNKS, Member, MultilayerTree};
use crate::error::{Error, Result};
use crate::memory::{self, Growth};
use crate::text::{Position, Text};

/// One chunk's answers from one layer, row after row.
type Buffer = Vec<Match>;

pub struct Pipeline<'a, M> {
    text: Text<'a>,
    /// The layers stop here.
    end: Position,
    chunk_bytes: usize,
    /// With `AtEnd::Wait`, the range must be a single chunk.
    at_end: AtEnd,
    row_count: usize,
    board: Mutex<Board<'a, M>>,
    changed: Condvar,
}

struct Board<'a, M> {
    layers: Vec<Queue<'a, M>>,
    spare: &'a mut Vec<Buffer>,
    /// How many threads are asleep, so that a change notifies the condition variable only if one is.
    sleepers: usize,
    failure: Option<Error>,
    closed: bool,
}

struct Queue<'a, M> {
    /// `None` while a thread works on it.
    member: Option<&'a mut M>,
    next: Position,
    ready: VecDeque<Buffer>,
}

/// Ends the pipeline when a thread leaves it, even by a panic, so that no other waits for ever.
struct Closer<'p, 'a, M: Member>(&'p Pipeline<'a, M>);

impl<M: Member> Drop for Closer<'_, '_, M> {
    fn drop(&mut self) {
        self.0.lock().closed = true;
        self.0.changed.notify_all();
    }
}

impl<M: Member> MultilayerTree<M> {
    /// Calls `read` while up to `helpers` threads take the layers from `start` to the end of `text`, a chunk at a time.
    pub fn run_ahead(
        &mut self,
        text: Text<'_>,
        start: Position,
        chunk_bytes: usize,
        helpers: usize,
        read: impl FnOnce(&Pipeline<'_, M>) -> Result<()>,
    ) -> Result<()> {
        Pipeline::new(self, text, start..text.end(), chunk_bytes, AtEnd::Settle).run(helpers, read)
    }
}

impl MultilayerTree<ExactLayer> {
    /// As [`advance`](Self::advance) into empty `lists`, with up to `helpers` threads.
    pub fn advance_together(
        &mut self,
        text: Text<'_>,
        lists: &mut RepLists,
        count: usize,
        at_end: AtEnd,
        helpers: usize,
    ) -> Result<()> {
        // The threads fill the rows themselves, so they take no memory beyond one thread's.
        lists.give_rows(&mut self.spare)?;
        Pipeline::new(self, text, lists.end()..lists.end() + count as u64, count, at_end).run(helpers, |pipeline| {
            let mut board = pipeline.await_chunk()?;
            // The outermost layer has the longest matches, so it is the first to wait for more text. The other layers take
            // back their answers beyond that position.
            let count = board.layers.last().map_or(0, |outermost| outermost.ready[0].len());
            for Queue { member, ready, .. } in &mut board.layers {
                if let (Some(member), Some(mut row)) = (member, ready.pop_front()) {
                    member.take_back(&row[count..])?;
                    row.truncate(count);
                    lists.push_row(row)?;
                }
            }
            Ok(())
        })
    }
}

impl<'a, M: Member> Pipeline<'a, M> {
    fn new(
        tree: &'a mut MultilayerTree<M>,
        text: Text<'a>,
        Range { start, end }: Range<Position>,
        chunk_bytes: usize,
        at_end: AtEnd,
    ) -> Self {
        let row_count = tree.rows();
        let queue = |member| Queue { member: Some(member), next: start, ready: VecDeque::new() };
        let layers = tree.layers.iter_mut().map(queue).collect();
        let board = Mutex::new(Board { layers, spare: &mut tree.spare, sleepers: 0, failure: None, closed: false });
        Self { text, end, chunk_bytes, at_end, row_count, board, changed: Condvar::new() }
    }

    /// Calls `read` while up to `helpers` threads run the layers.
    fn run(&self, helpers: usize, read: impl FnOnce(&Self) -> Result<()>) -> Result<()> {
        let helpers = helpers.min(self.lock().layers.len());
        thread::scope(|scope| {
            let _closer = Closer(self);
            for _ in 0..helpers {
                // If a thread cannot be started, the caller's thread does its work.
                let _ = thread::Builder::new().name("mlz index".into()).spawn_scoped(scope, || self.help());
            }
            read(self)
        })
    }

    /// Works or waits until every layer has answered the next chunk.
    fn await_chunk(&self) -> Result<MutexGuard<'_, Board<'a, M>>> {
        let mut board = self.lock();
        while board.layers.iter().any(|layer| layer.ready.is_empty()) {
            if let Some(error) = &board.failure {
                return Err(error.clone());
            }
            assert!(!board.closed, "an index thread panicked");
            board = self.work_or_wait(board);
        }
        Ok(board)
    }

    /// Adds the lists of the next chunk, which has `count` positions, to `lists`.
    pub fn take(&self, lists: &mut RepLists, count: usize) -> Result<()> {
        let mut rows = lists.extend(self.row_count, count)?;
        let mut board = self.await_chunk()?;
        let Board { layers, spare, .. } = &mut *board;
        for buffer in layers.iter_mut().filter_map(|layer| layer.ready.pop_front()) {
            let mut rest = &buffer[..];
            while !rest.is_empty()
                && let Some(row) = rows.next()
            {
                row.copy_from_slice(&rest[..row.len()]);
                rest = &rest[row.len()..];
            }
            spare.push(buffer);
        }
        self.announce(&board);
        Ok(())
    }

    fn help(&self) {
        let _closer = Closer(self);
        let mut board = self.lock();
        while !board.closed {
            board = self.work_or_wait(board);
        }
    }

    fn work_or_wait<'g>(&'g self, mut board: MutexGuard<'g, Board<'a, M>>) -> MutexGuard<'g, Board<'a, M>> {
        let (end, failed) = (self.end, board.failure.is_some());
        // Among layers that are equally far behind, the outermost goes first, because it is the slowest.
        let task = (board.layers.iter_mut().enumerate().rev())
            .filter(|(_, layer)| {
                !failed && layer.member.is_some() && layer.next < end && layer.ready.len() < LEAD_CHUNKS
            })
            .min_by_key(|(_, layer)| layer.next)
            .and_then(|(index, layer)| Some((index, layer.member.take()?, layer.next)));
        let Some((index, member, first)) = task else {
            board.sleepers += 1;
            let mut board = self.changed.wait(board).unwrap_or_else(PoisonError::into_inner);
            board.sleepers -= 1;
            return board;
        };
        let mut buffer = board.spare.pop().unwrap_or_default();
        drop(board);

        let len = ((end - first) as usize).min(self.chunk_bytes);
        buffer.truncate(member.rows() * len);
        let result = memory::lengthen(&mut buffer, member.rows() * len, Growth::Exact, Match::default())
            .and_then(|()| {
                member.answer(self.text, first, buffer.split_at_mut((member.rows() - 1) * len).into(), self.at_end)
            })
            .map(|count| buffer.truncate(member.rows() * count));

        let mut board = self.lock();
        let layer = &mut board.layers[index];
        (layer.member, layer.next) = (Some(member), first + len as u64);
        match result {
            Ok(()) => layer.ready.push_back(buffer),
            Err(error) => board.failure = Some(error),
        }
        self.announce(&board);
        board
    }

    fn announce(&self, board: &Board<'_, M>) {
        if board.sleepers > 0 {
            self.changed.notify_all();
        }
    }

    fn lock(&self) -> MutexGuard<'_, Board<'a, M>> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
