// The registers that an example tells of, in place of an instrument.
#pragma once

#include <map>

#include "model/channel.h"
#include "model/layout.h"
#include "model/task.h"

namespace penstock::cli {

class RegisterBank {
 public:
  void put(const Location& first, const Words& words) {
    for (size_t i = 0; i < words.size(); ++i) words_[{first.table, first.address + static_cast<int>(i)}] = words[i];
  }

  [[nodiscard]] bool has(const Location& at) const {
    for (int address = at.address; address < at.end(); ++address) {
      if (!words_.contains({at.table, address})) return false;
    }
    return true;
  }

  /// Runs a job that only reads, on `channel`. What the bank lacks reads as zero.
  template <class T>
  T run(Task<T> job) {
    for (job.start(); !job.done();) channel.answer(read(location_of(*channel.request())));
    return std::move(job.result());
  }

  Channel channel{system_clock()};

 private:
  [[nodiscard]] Words read(const Location& at) const {
    Words words;
    for (int address = at.address; address < at.end(); ++address) {
      const auto found = words_.find({at.table, address});
      words.push_back(found != words_.end() ? found->second : uint16_t{0});
    }
    return words;
  }

  std::map<std::pair<Function, int>, uint16_t> words_;
};

}  // namespace penstock::cli
