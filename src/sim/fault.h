// Something that goes wrong with some of an instrument's exchanges.
#pragma once

#include <random>

#include "sim/basics/options.h"

namespace penstock::sim {

struct Fault {
  enum class Kind {
    drop,
    miss,
    corrupt,
    truncate,
    delay,
    both,
    stray,
    noise_before,
    noise_after,
    split,
    refuse,
    wrong_address,
    wrong_count,
    wrong_transaction,
    wrong_length,
    lose_ack,
    ignore_write,
    late_write,
    wrong_register,
    wrong_value,
  };
  enum class Target { any, read, write, call };
  static constexpr int kUnset = -1;

  /// `name` is a kind's.
  static Outcome<Fault> parse(const std::string& name, Options options, Protocol protocol);
  static const std::vector<std::string>& names();

  /// Counts the request if it is of the chosen sort, and tells whether it is one to spoil.
  bool strikes(const Request& request);
  [[nodiscard]] bool spent() const { return remaining == 0; }

  Kind kind = Kind::drop;
  Target target = Target::any;
  int address = kUnset;
  int value = kUnset;
  int nth = 1;
  /// Unset for no end.
  int remaining = 1;
  double probability = 1;
  std::mt19937 random;

  Span time{};
  int code = 6;
  int byte = 0;
};

}  // namespace penstock::sim
