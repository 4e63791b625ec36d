// Groups a profile's fields into as few requests as its instrument allows.
#pragma once

#include <optional>
#include <vector>

#include "config/profile/field.h"

namespace penstock {

/// Registers that can only be read together, and with no others.
struct WholeBlock {
  Location at;
  bool is_written_whole = false;
};

/// What an instrument lets one request read.
struct ReadRules {
  int max_registers = 125;
  int max_bits = 2000;
  /// The longest run of unused addresses that a block may bridge.
  int max_hole = 0;
  /// No block crosses the edge of one.
  std::vector<Location> spans;
  std::vector<WholeBlock> blocks;
  /// Registers that may read back a secret, and so are in no request.
  std::vector<Location> secrets;

  [[nodiscard]] bool has_secret(const Location& at) const;
  /// The one that has any of these registers. May be null.
  [[nodiscard]] const WholeBlock* block_at(const Location& at) const;
  /// The least that must be read to get them.
  [[nodiscard]] Location read_for(const Location& at) const;
};

/// The requests that read a list of fields and matches, and where each of those lies in the replies.
struct ReadPlan {
  struct Block {
    Location at;
    Duration interval{};
  };
  struct Place {
    size_t block = 0;
    size_t offset = 0;
  };
  /// Bits that say what a value in another block means.
  struct Watch {
    Place place;
    uint16_t mask = 0xFFFF;
  };
  struct Places {
    /// Of each of the field's `all_bits()`. Empty for one that is not read.
    std::vector<std::pair<Location, Place>> parts;
    /// Indexes into `watches`.
    std::vector<size_t> watches;

    [[nodiscard]] size_t value_block() const { return parts.front().second.block; }
  };

  /// Those that hold a watch come last, so that one pass reads each value before its scale.
  std::vector<Block> blocks;
  std::vector<Watch> watches;
  std::vector<Places> fields;
  std::vector<Place> matches;
};

/// A field that is null keeps its index, and is not read.
ReadPlan plan_reads(const std::vector<const Field*>& fields, const std::vector<Match>& matches, const ReadRules& rules);

}  // namespace penstock
