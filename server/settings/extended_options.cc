#include "server/settings/extended_options.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "server/settings/words.h"

namespace sherwood::server {
namespace {

// Each may also follow "no_".
constexpr auto kWithoutEffect = std::to_array<std::string_view>({"chunked_items",
                                                                 "drop_privileges",
                                                                 "ext_compact_under",
                                                                 "ext_drop_under",
                                                                 "ext_drop_unread",
                                                                 "ext_io_depth",
                                                                 "ext_low_ttl",
                                                                 "ext_max_frag",
                                                                 "ext_max_sleep",
                                                                 "ext_page_size",
                                                                 "ext_recache_rate",
                                                                 "ext_threads",
                                                                 "ext_wbuf_size",
                                                                 "hash_algorithm",
                                                                 "hashexpand",
                                                                 "hashpower",
                                                                 "hot_lru_pct",
                                                                 "hot_max_factor",
                                                                 "inline_ascii_resp",
                                                                 "lru_crawler",
                                                                 "lru_crawler_sleep",
                                                                 "lru_crawler_tocrawl",
                                                                 "lru_maintainer",
                                                                 "modern",
                                                                 "read_buf_mem_limit",
                                                                 "relaxed_privileges",
                                                                 "resp_obj_mem_limit",
                                                                 "slab_automove",
                                                                 "slab_automove_freeratio",
                                                                 "slab_automove_ratio",
                                                                 "slab_automove_window",
                                                                 "slab_chunk_max",
                                                                 "slab_reassign",
                                                                 "slab_sizes",
                                                                 "sock_cookie_id",
                                                                 "ssl_wbuf_size",
                                                                 "tail_repair_time",
                                                                 "temporary_ttl",
                                                                 "warm_lru_pct",
                                                                 "warm_max_factor",
                                                                 "watcher_logbuf_size",
                                                                 "worker_logbuf_size"});

void ReadOption(std::string_view option, const Given& options, Source& source) {
  const size_t equals = option.find('=');
  const bool has_value = equals != std::string_view::npos;
  const std::string_view name = Trim(option.substr(0, equals));
  const bool negated = name.starts_with("no_");
  const std::string_view stem = name.substr(negated ? 3 : 0);
  const std::string place = fmt::format("{} {}", options.place, name);

  const Flag* flag = FindFlag(stem);
  if (flag != nullptr && flag->section == FlagSection::kExtended) {
    if (negated && (has_value || !flag->is_switch()))
      RefuseAt(place, "drop the no_ and give a value");
    if (!has_value && !flag->is_switch()) {
      RefuseAt(place, fmt::format("needs a value, as in {}={}", name, flag->placeholder));
    }
    const std::string_view implied = negated ? "false" : "true";
    const std::string text(has_value ? option.substr(equals + 1) : implied);
    source.Set(*flag, {{text, options.value.directory}, place});
  } else if (std::ranges::count(kWithoutEffect, stem) > 0) {
    source.notes.push_back(
        fmt::format("-o {} has no effect: it tunes memcached's internals", name));
  } else if (name.starts_with("proxy_")) {
    RefuseAt(place,
             "Sherwood has no proxy; remove the proxy_ options, or keep memcached as the proxy");
  } else if (flag != nullptr) {
    RefuseAt(place, fmt::format("this is a flag of its own; write --{}", flag->LongName()));
  } else {
    RefuseAt(options.place, fmt::format("there is no option {}; --help lists them", Quoted(name)));
  }
}

}  // namespace

void ReadExtendedOptions(const Given& options, Source& source) {
  for (const std::string& option : SplitList(options.value.text))
    ReadOption(option, options, source);
}

}  // namespace sherwood::server
