#pragma once

#include <array>
#include <atomic>

namespace exported_controller
{

// Hands the newest value from one writer to one reader. Neither ever waits, and the reader copies and
// frees nothing, so a value may own memory.
template <typename Value> class Mailbox
{
  public:
    // The writer fills this, which may hold an old value, and then posts it.
    Value &draft() { return slots_[draft_]; }
    void post() { draft_ = posted_.exchange(draft_ | IS_NEW) & ~IS_NEW; }

    // For the reader. Whether a new value has become the current one.
    bool take()
    {
        if (!(posted_.load() & IS_NEW))
            return false;
        const unsigned newest = posted_.exchange(replaced_) & ~IS_NEW;
        replaced_ = current_;
        current_ = newest;
        return true;
    }
    Value &current() { return slots_[current_]; }
    Value &replaced() { return slots_[replaced_]; }

  private:
    static constexpr unsigned IS_NEW = 4;
    static_assert(std::atomic<unsigned>::is_always_lock_free);

    std::array<Value, 4> slots_{};
    unsigned draft_ = 0, current_ = 1, replaced_ = 2;
    std::atomic<unsigned> posted_{3};
};

} // namespace exported_controller
