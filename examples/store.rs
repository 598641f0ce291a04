//! Keeps values as records in redb, trains a dictionary from what is stored, and starts to use it without rewriting old values.
//!
//! `cargo run --release --example store [FILE]` stores each line of FILE, or some made-up orders.

use std::collections::HashMap;
use std::error::Error;
use std::{env, fs};

use mlz::record::{self, RecordDecoder, RecordEncoder};
use mlz::{Coding, Dictionary, Options};
use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

const VALUES: TableDefinition<u64, &[u8]> = TableDefinition::new("values");
/// Dictionaries live beside the values, which cannot be read without them.
const DICTIONARIES: TableDefinition<u32, &[u8]> = TableDefinition::new("dictionaries");
/// Values go to and from buffers of the store's own, so that no call allocates.
const MAX_VALUE_BYTES: usize = 64 << 10;
/// A record is at most this much longer than its value.
const FRAMING_BYTES: usize = 5;

struct Store {
    database: Database,
    encoder: RecordEncoder,
    /// One decoder for each dictionary, by its id.
    decoders: HashMap<Option<u32>, RecordDecoder>,
}

/// The light coding suits values that are read more often than they are written.
fn options() -> Options {
    Options::new().with_coding(Coding::Light).with_message_limit(MAX_VALUE_BYTES as u64)
}

impl Store {
    fn new(database: Database) -> Self {
        let encoder = RecordEncoder::with_options(&options());
        Self { database, encoder, decoders: HashMap::from([(None, RecordDecoder::with_options(&options()))]) }
    }

    /// Stores `values` from `first_key` on, and returns how many bytes their records take.
    fn put(&mut self, first_key: u64, values: &[&[u8]]) -> Result<usize> {
        let (transaction, mut bytes) = (self.database.begin_write()?, 0);
        let mut record = vec![0; MAX_VALUE_BYTES + FRAMING_BYTES];
        let mut table = transaction.open_table(VALUES)?;
        for (key, value) in (first_key..).zip(values) {
            let len = self.encoder.encode_into(value, &mut record)?;
            table.insert(key, &record[..len])?;
            bytes += len;
        }
        drop(table);
        transaction.commit()?;
        Ok(bytes)
    }

    /// Every value, each decoded with the dictionary that its record names.
    fn values(&mut self) -> Result<Vec<Vec<u8>>> {
        let (transaction, mut values, mut value) = (self.database.begin_read()?, Vec::new(), vec![0; MAX_VALUE_BYTES]);
        for entry in transaction.open_table(VALUES)?.iter()? {
            let record = entry?.1;
            let id = record::dictionary_id(record.value());
            if let Some(new) = id.filter(|_| !self.decoders.contains_key(&id)) {
                let file = transaction.open_table(DICTIONARIES)?.get(new)?.ok_or("a record is damaged")?;
                let options = options().with_dictionary(Dictionary::from_bytes(file.value())?);
                self.decoders.insert(id, RecordDecoder::with_options(&options));
            }
            let len = self.decoders.entry(id).or_default().decode_into(record.value(), &mut value)?;
            values.push(value[..len].to_vec());
        }
        Ok(values)
    }

    /// Trains on what is stored. The dictionary is on disk before any record needs it.
    fn train(&mut self) -> Result {
        let dictionary = Dictionary::train_for(Coding::Light, &self.values()?, 64 << 10)?;
        let transaction = self.database.begin_write()?;
        transaction.open_table(DICTIONARIES)?.insert(dictionary.id(), &dictionary.to_bytes()[..])?;
        transaction.commit()?;
        self.encoder = RecordEncoder::with_options(&options().with_dictionary(dictionary));
        Ok(())
    }
}

fn order(id: usize) -> String {
    let (state, city) = (["open", "paid", "shipped"][id % 3], ["Lyon", "Porto", "Graz", "Turku"][id / 7 % 4]);
    format!("{{\"order\":{id},\"state\":\"{state}\",\"deliver_to\":\"{city}\",\"cents\":{}}}\n", id * id % 9973)
}

fn main() -> Result {
    let text = env::args_os().nth(1).map_or_else(|| Ok((0..4000).map(order).collect::<String>().into()), fs::read)?;
    let lines: Vec<_> = text.split_inclusive(|&byte| byte == b'\n').collect();
    let (early, late) = lines.split_at(lines.len() / 2);

    let folder = tempfile::tempdir()?;
    let mut store = Store::new(Database::create(folder.path().join("store.redb"))?);
    println!("without a dictionary: {} bytes take {}", early.concat().len(), store.put(0, early)?);
    store.train()?;
    println!("with one: {} bytes take {}", late.concat().len(), store.put(early.len() as u64, late)?);
    assert_eq!(store.values()?, lines);
    Ok(())
}
