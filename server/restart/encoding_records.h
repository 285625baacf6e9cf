#pragma once

#include <string>

#include "server/restart/record_stream.h"
#include "store/encoding/dictionary_table.h"
#include "store/flash/flash_tier.h"

// The fields of the records that compressed items and stubs depend on. The readers throw
// DamagedFile.

namespace sherwood::server {

struct SavedDictionary {
  store::DictionaryId id = store::kNoDictionary;
  std::string partition;
  store::DictionaryTable::State state = store::DictionaryTable::State::kWithdrawn;
  std::string bytes;
};

void WriteDictionary(const SavedDictionary& dictionary, RecordWriter& writer);
SavedDictionary ReadDictionary(Record& record);

void WriteFlashImage(const store::FlashImage& image, RecordWriter& writer);
store::FlashImage ReadFlashImage(Record& record);

// What an encoded item has after the fields of a plain one. `item.value` has its stored bytes.
void WriteForm(const store::Item& item, RecordWriter& writer);
void ReadForm(Record& record, store::NewItem& item);

// These two are for an item that ReadForm has checked.
size_t PlainBytesOf(const store::NewItem& item);
store::DictionaryId DictionaryOf(const store::NewItem& item);

}  // namespace sherwood::server
