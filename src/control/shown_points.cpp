#include "control/shown_points.h"

#include <functional>

namespace penstock {

Reading ShownPoints::of(const Reading& reading) {
  if (reading.catalog != whole_) {
    whole_ = reading.catalog;
    Catalog catalog = *whole_;
    shown_ = std::erase_if(catalog.points, std::mem_fn(&PointInfo::is_hidden)) == 0
                 ? whole_
                 : std::make_shared<const Catalog>(std::move(catalog));
  }
  Reading shown{reading.ts, shown_};
  for (size_t index = 0; index < reading.samples.size(); ++index) {
    const PointInfo& point = whole_->points[index];
    if (point.is_hidden) continue;
    Sample& sample = shown.samples.emplace_back(reading.samples[index]);
    if (auto* real = std::get_if<double>(&sample.value); real != nullptr && point.decimals)
      *real = round_decimal(*real, *point.decimals);
    if (sample.uncorrected && point.decimals) sample.uncorrected = round_decimal(*sample.uncorrected, *point.decimals);
  }
  return shown;
}

}  // namespace penstock
