// Holds one instrument against profiles. No register is asked for twice.
#pragma once

#include "drivers/profile/register_image.h"
#include "scan/known_profiles.h"
#include "scan/prober.h"

namespace penstock::cli {

class Interview {
 public:
  /// `refuses` if it is known to answer a read that it does not take.
  Interview(Prober& prober, const Endpoint& endpoint, bool refuses)
      : prober_(prober), endpoint_(endpoint), refuses_(refuses) {}

  /// One that `is_expected` to be answered is worth a second try.
  Outcome read(const Request& request, bool is_expected);
  /// False for a profile without any.
  bool has_clues_of(const KnownProfile& known);
  /// Whether it answers the profile's poll, with a sound value for each point that applies. Where a part of that
  /// may not be sent, answers to the reads of its settings stand in.
  bool could_be(const KnownProfile& known);

 private:
  [[nodiscard]] bool may_read(const KnownProfile& known, const ReadPlan::Block& block) const;
  bool answers_what_may_be_read(const KnownProfile& known);
  /// Reads all of the image's plan, up to the first request that fails.
  bool fill(RegisterImage& image, const KnownProfile& known, bool is_expected);

  Prober& prober_;
  Endpoint endpoint_;
  bool refuses_;
  std::vector<std::pair<Request, Outcome>> answers_;
};

}  // namespace penstock::cli
