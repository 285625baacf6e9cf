#include "server/net/flash_events.h"

#include "store/flash/flash_reader.h"

namespace sherwood::server {

FlashEvents::FlashEvents(EventLoop& loop, store::FlashReader& reader)
    : reader_(reader),
      finished_(loop, reader.fd(), LoopEvent::On::kReadable, [this] { reader_.Poll(); }),
      requested_(loop,
                 [this] {
                   reader_.Poll();
                   timer_.Switch(true);
                 }),
      timer_(loop, std::chrono::milliseconds(100), [this] {
        reader_.Poll();
        timer_.Switch(reader_.is_busy());
      }) {
  finished_.Switch(true);
  reader_.set_request_poll([this] { requested_.FireSoon(); });
}

FlashEvents::~FlashEvents() { reader_.set_request_poll({}); }

}  // namespace sherwood::server
