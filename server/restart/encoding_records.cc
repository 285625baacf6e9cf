#include "server/restart/encoding_records.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "store/encoding/encodings.h"

namespace sherwood::server {
namespace {

using DictionaryState = store::DictionaryTable::State;

constexpr std::array kDictionaryStates = {DictionaryState::kCurrent, DictionaryState::kSuperseded,
                                          DictionaryState::kWithdrawn};
constexpr uint64_t kCompressedForm = 1;
constexpr uint64_t kStubForm = 2;

uint64_t ReadBits(Record& record, int bits) {
  const uint64_t number = record.Number();
  if (number >> bits != 0) throw DamagedFile("a number is out of range");
  return number;
}

store::CompressedHeader HeaderOf(const store::NewItem& item) {
  store::CompressedHeader header{};
  std::memcpy(&header, item.value[0].data(), sizeof header);
  return header;
}

}  // namespace

void WriteDictionary(const SavedDictionary& dictionary, RecordWriter& writer) {
  writer.AddNumber(dictionary.id);
  writer.AddString(dictionary.partition);
  writer.AddNumber(std::ranges::find(kDictionaryStates, dictionary.state) -
                   kDictionaryStates.begin());
  writer.AddString(dictionary.bytes);
}

SavedDictionary ReadDictionary(Record& record) {
  SavedDictionary dictionary;
  dictionary.id = ReadBits(record, store::CompressedHeader::kDictionaryBits);
  dictionary.partition = record.String();
  dictionary.state = kDictionaryStates[std::min(record.Number(), kDictionaryStates.size() - 1)];
  dictionary.bytes = record.String();
  if (dictionary.bytes.empty()) throw DamagedFile("a dictionary is empty");
  return dictionary;
}

void WriteFlashImage(const store::FlashImage& image, RecordWriter& writer) {
  for (const uint64_t number :
       {image.salt, image.region_bytes, image.unit_bytes, image.last_serial, image.disks.size()}) {
    writer.AddNumber(number);
  }
  for (const store::FlashImage::Disk& disk : image.disks) {
    for (const uint64_t number : {disk.run, disk.first_region, disk.regions})
      writer.AddNumber(number);
  }
  writer.AddNumber(image.regions.size());
  for (const store::SealedRegion& each : image.regions) {
    for (const uint64_t number :
         {each.region, each.serial, each.directory_offset, each.directory_bytes}) {
      writer.AddNumber(number);
    }
  }
}

// The elements of a braced list are evaluated in order.
store::FlashImage ReadFlashImage(Record& record) {
  store::FlashImage image{record.Number(), record.Number(), record.Number(), record.Number()};
  for (uint64_t left = record.Number(); left > 0; --left)
    image.disks.push_back({record.Number(), record.Number(), record.Number()});
  for (uint64_t left = record.Number(); left > 0; --left)
    image.regions.push_back({record.Number(), record.Number(), record.Number(), record.Number()});
  return image;
}

void WriteForm(const store::Item& item, RecordWriter& writer) {
  writer.AddNumber(item.is_stub() ? kStubForm : kCompressedForm);
  if (!item.is_stub()) return;
  const store::FlashLocation location = item.location();
  writer.AddNumber(location.address);
  writer.AddNumber(location.value_bytes);
  writer.AddNumber(location.reads);
  writer.AddNumber(location.was_fetched);
}

void ReadForm(Record& record, store::NewItem& item) {
  const uint64_t form = record.Number();
  if (form == kStubForm && item.value_bytes() == 0) {
    item.form = store::Form::kStub;
    item.location = {.address = ReadBits(record, store::FlashLocation::kAddressBits),
                     .value_bytes = ReadBits(record, store::FlashLocation::kValueBits),
                     .reads = ReadBits(record, 2),
                     .was_fetched = ReadBits(record, 1)};
  } else if (form == kCompressedForm && item.value_bytes() > sizeof(store::CompressedHeader) &&
             store::Encodings::HasCompressibleSize(HeaderOf(item).plain_bytes)) {
    item.form = store::Form::kCompressed;
  } else {
    throw DamagedFile("an item's form is unknown, or does not fit its value");
  }
}

size_t PlainBytesOf(const store::NewItem& item) {
  if (item.form == store::Form::kPlain) return item.value_bytes();
  return item.form == store::Form::kStub ? item.location.value_bytes : HeaderOf(item).plain_bytes;
}

store::DictionaryId DictionaryOf(const store::NewItem& item) { return HeaderOf(item).dictionary; }

}  // namespace sherwood::server
