//! The dense coding, which `docs/format-dense.md` specifies. It codes matches by rank, and mixes several contexts.
//!
//! On text, three quarters of the plain coding's bits are distances, and a distance makes no use of what the last bytes say
//! about the next. The dense coding changes two things.
//!
//! **Ranks.** A match can be coded by how many positions back its source lies, counting only the positions that follow the
//! same two bytes as the current one. This is known as ROLZ. It needs no second index. A match of length l at position
//! p − 2 is a ranked match of length l − 2 at p, so the parser reads the REP(SPF) list of p − 2 as well as that of p. Rank
//! grows with distance, so that list is in order of cost too. The two lowest ranks are tried directly, like reps.
//!
//! Reps and plain distances remain available. The writer gives each match its cheapest offset code, which saves 2.5% on
//! messages over always preferring a rep.
//!
//! **Mixing.** Each context of a symbol finds a histogram in one hash table, and a mixer combines them with weights that it
//! learns. Text is predicted from its last bytes, their character classes, and the position within a word or a number.
//! Samples are coded as the difference from an extrapolation of the last values, in the context of the row above.
//!
//! Decoding time goes into mixed symbols, which take several hundred instructions each, and into ranked matches, which take
//! two dependent cache misses. So a long block mixes only two contexts for its tokens and lengths. Three would be 2%
//! smaller, and take a third longer to decode.
//!
//! | files | what they hold |
//! |---|---|
//! | `profile`, `lookback`, `keys` | the contexts of a symbol |
//! | `histogram`, `mixer`, `model`, `packed` | the statistics, and their form in a dictionary |
//! | `offset`, `fields` | how a phrase becomes symbols |
//! | `rank`, `ordinals`, `rank_table`, `dictionary_ranks` | ranks: the rules, the encoder's side, the decoder's, and a dictionary's |
//! | `survey`, `prices`, `write`, `writer` | the encoder |
//! | `read` | the decoder |
//! | `scheme`, `records` | the entry points for frames and for records |

mod dictionary_ranks;
mod fields;
mod histogram;
mod keys;
mod lookback;
mod mixer;
mod model;
mod offset;
mod ordinals;
mod packed;
mod prices;
mod profile;
mod rank;
mod rank_table;
mod read;
mod records;
mod scheme;
mod survey;
mod write;
mod writer;

pub use dictionary_ranks::DictionaryRanks;
pub use model::TrainedModel;
pub use records::DenseRecords;
pub use scheme::Dense;
