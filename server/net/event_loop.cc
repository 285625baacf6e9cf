#include "server/net/event_loop.h"

#include <event2/event.h>
#include <glog/logging.h>
#include <pthread.h>
#include <sys/eventfd.h>

#include <utility>

#include "server/process/start_failure.h"

namespace sherwood::server {
namespace {

[[noreturn]] void FailToMakeLoop() {
  throw StartFailure(EX_OSERR, "cannot make an event loop: " + ErrnoText() +
                                   "; lower -t or raise the limit on open files");
}

event_base* NewBase() {
  const std::unique_ptr<event_config, void (*)(event_config*)> config(event_config_new(),
                                                                      event_config_free);
  event_config_set_flag(config.get(), EVENT_BASE_FLAG_NOLOCK);
  event_base* base = event_base_new_with_config(config.get());
  if (base == nullptr) FailToMakeLoop();
  return base;
}

}  // namespace

LoopEvent::LoopEvent(EventLoop& loop, int fd, On condition, std::function<void()> callback)
    : callback_(std::move(callback)),
      event_(event_new(loop.base_.get(), fd,
                       condition == On::kReadable ? EV_READ | EV_PERSIST : EV_WRITE | EV_PERSIST,
                       Fire, this)) {}

LoopEvent::LoopEvent(EventLoop& loop, std::chrono::milliseconds period,
                     std::function<void()> callback)
    : callback_(std::move(callback)),
      period_(period),
      event_(event_new(loop.base_.get(), -1, EV_PERSIST, Fire, this)) {}

LoopEvent::~LoopEvent() { event_free(event_); }

void LoopEvent::Fire(int /*fd*/, short /*what*/, void* self) {
  static_cast<LoopEvent*>(self)->callback_();
}

void LoopEvent::FireSoon() { event_active(event_, 0, 0); }

void LoopEvent::Toggle() {
  on_ = !on_;
  const timeval period{.tv_sec = period_.count() / 1000, .tv_usec = period_.count() % 1000 * 1000};
  const int result =
      on_ ? event_add(event_, period_.count() > 0 ? &period : nullptr) : event_del(event_);
  PLOG_IF(ERROR, result != 0) << "cannot watch descriptor " << event_get_fd(event_);
}

Mailbox::Mailbox() : wakeup_fd_(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)) {
  if (!wakeup_fd_) FailToMakeLoop();
}

void Mailbox::Post(std::function<void()> task) {
  const std::scoped_lock lock(mutex_);
  if (tasks_.empty() && owner_ == std::this_thread::get_id()) {
    event_->FireSoon();
  } else if (tasks_.empty()) {
    eventfd_write(wakeup_fd_.get(), 1);
    is_signalled_ = true;
  }
  tasks_.push_back(std::move(task));
}

void Mailbox::SetOwner(std::thread::id owner, LoopEvent* event) {
  const std::scoped_lock lock(mutex_);
  owner_ = owner;
  event_ = event;
}

void Mailbox::RunTasks() {
  std::vector<std::function<void()>> tasks;
  {
    const std::scoped_lock lock(mutex_);
    eventfd_t wakeups = 0;
    if (std::exchange(is_signalled_, false)) eventfd_read(wakeup_fd_.get(), &wakeups);
    tasks.swap(tasks_);
  }
  for (const auto& task : tasks) task();
}

EventLoop::EventLoop()
    : base_(NewBase(), event_base_free),
      mail_(*this, mailbox_->wakeup_fd_.get(), LoopEvent::On::kReadable,
            [this] { mailbox_->RunTasks(); }) {
  mail_.Switch(true);
}

void EventLoop::Start(const std::string& thread_name) {
  thread_ = std::thread([this, thread_name] {
    pthread_setname_np(pthread_self(), thread_name.c_str());
    mailbox_->SetOwner(std::this_thread::get_id(), &mail_);
    PCHECK(event_base_dispatch(base_.get()) == 0) << "the event loop failed";
    mailbox_->SetOwner({}, nullptr);
  });
}

void EventLoop::Stop() {
  if (!thread_.joinable()) return;
  mailbox_->Post([this] { event_base_loopbreak(base_.get()); });
  thread_.join();
}

}  // namespace sherwood::server
