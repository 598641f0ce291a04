//! Running the layers on other threads, ahead of the parser.
//!
//! A task is one chunk of one layer. Any thread takes the layer that is furthest behind, and so does the parser's thread
//! when its next chunk is not ready. Each layer sees the same calls in the same order whoever makes them, so the output
//! cannot depend on the threads.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::layers::Source;
use crate::error::{Error, Result};
use crate::index::{Match, Position, Text};
use crate::memory;

/// How many chunks a layer may be ahead of the parser.
pub const LEAD_CHUNKS: usize = 16;

/// One chunk's answers from one layer, lane after lane.
pub type Buffer = Vec<Match>;

pub struct Pipeline<'a> {
    text: Text<'a>,
    chunk_bytes: usize,
    board: Mutex<Board<'a>>,
    changed: Condvar,
}

struct Board<'a> {
    layers: Vec<Progress<'a>>,
    spare: &'a mut Vec<Buffer>,
    /// How many threads are asleep, so that a change wakes nobody for nothing.
    sleepers: usize,
    failure: Option<Error>,
    closed: bool,
}

struct Progress<'a> {
    /// `None` while a thread works on it.
    source: Option<&'a mut Source>,
    next: Position,
    ready: VecDeque<Buffer>,
}

/// Ends the pipeline when a thread leaves it, even by a panic, so that no other waits for ever.
struct Closer<'p, 'a>(&'p Pipeline<'a>);

impl Drop for Closer<'_, '_> {
    fn drop(&mut self) {
        self.0.lock().closed = true;
        self.0.changed.notify_all();
    }
}

impl<'a> Pipeline<'a> {
    /// Calls `parse` while up to `helpers` threads run `sources` from `start` to the end of `text`.
    pub fn run(
        (sources, spare): (&'a mut [Source], &'a mut Vec<Buffer>),
        (text, start): (Text<'a>, Position),
        chunk_bytes: usize,
        helpers: usize,
        parse: impl FnOnce(&Self) -> Result<()>,
    ) -> Result<()> {
        let helpers = helpers.min(sources.len());
        let progress = |source| Progress { source: Some(source), next: start, ready: VecDeque::new() };
        let layers = sources.iter_mut().map(progress).collect();
        let board = Mutex::new(Board { layers, spare, sleepers: 0, failure: None, closed: false });
        let pipeline = Self { text, chunk_bytes, board, changed: Condvar::new() };
        thread::scope(|scope| {
            let _closer = Closer(&pipeline);
            for _ in 0..helpers {
                // If no thread can be had, this one does the work.
                let _ = thread::Builder::new().name("mlz index".into()).spawn_scoped(scope, || pipeline.help());
            }
            parse(&pipeline)
        })
    }

    /// Fills `lanes` with the next chunk's answers.
    pub fn take<'l>(&self, mut lanes: impl Iterator<Item = &'l mut [Match]>) -> Result<()> {
        let mut board = self.lock();
        while board.layers.iter().any(|layer| layer.ready.is_empty()) {
            if let Some(error) = &board.failure {
                return Err(error.clone());
            }
            assert!(!board.closed, "an index thread panicked");
            board = self.work_or_wait(board);
        }
        let Board { layers, spare, .. } = &mut *board;
        for buffer in layers.iter_mut().filter_map(|layer| layer.ready.pop_front()) {
            let mut rest = &buffer[..];
            while !rest.is_empty()
                && let Some(lane) = lanes.next()
            {
                lane.copy_from_slice(&rest[..lane.len()]);
                rest = &rest[lane.len()..];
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

    fn work_or_wait<'g>(&'g self, mut board: MutexGuard<'g, Board<'a>>) -> MutexGuard<'g, Board<'a>> {
        let (end, failed) = (self.text.end(), board.failure.is_some());
        // Of layers that are level, the outermost goes first: it is the slowest.
        let task = (board.layers.iter_mut().enumerate().rev())
            .filter(|(_, layer)| {
                !failed && layer.source.is_some() && layer.next < end && layer.ready.len() < LEAD_CHUNKS
            })
            .min_by_key(|(_, layer)| layer.next)
            .and_then(|(index, layer)| Some((index, layer.source.take()?, layer.next)));
        let Some((index, source, first)) = task else {
            board.sleepers += 1;
            let mut board = self.changed.wait(board).unwrap_or_else(PoisonError::into_inner);
            board.sleepers -= 1;
            return board;
        };
        let mut buffer = board.spare.pop().unwrap_or_default();
        drop(board);

        let len = ((end - first) as usize).min(self.chunk_bytes);
        buffer.truncate(source.lanes() * len);
        let result = memory::lengthen(&mut buffer, source.lanes() * len, 0, Match::default())
            .and_then(|()| source.answer(self.text, first, &mut buffer.chunks_mut(len)));

        let mut board = self.lock();
        let layer = &mut board.layers[index];
        (layer.source, layer.next) = (Some(source), first + len as u64);
        match result {
            Ok(()) => layer.ready.push_back(buffer),
            Err(error) => board.failure = Some(error),
        }
        self.announce(&board);
        board
    }

    fn announce(&self, board: &Board<'_>) {
        if board.sleepers > 0 {
            self.changed.notify_all();
        }
    }

    fn lock(&self) -> MutexGuard<'_, Board<'a>> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
