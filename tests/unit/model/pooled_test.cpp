#include "model/pooled.h"

#include <gmock/gmock.h>

#include "model/catalog.h"

namespace penstock {
namespace {

TEST(Pooled, OnlyEqualValuesShareACopy) {
  const AlarmInfo alarm{"ph_high", Severity::high, "ph above 8.5 pH"};
  const auto copy = pooled(alarm);
  EXPECT_EQ(pooled(alarm), copy);
  for (const AlarmInfo& other : {AlarmInfo{"ph_low", alarm.severity, alarm.message},
                                 {alarm.name, Severity::low, alarm.message},
                                 {alarm.name, alarm.severity, "ph above 9 pH"}}) {
    EXPECT_EQ(*pooled(other), other);
  }
}

TEST(Pooled, WhatNobodyUsesIsLetGo) {
  const auto used = pooled(-1);
  const std::weak_ptr<const int> unused = pooled(-2);
  for (int value = 0; value < 10; ++value) pooled(value);
  EXPECT_TRUE(unused.expired());
  EXPECT_EQ(pooled(-1), used);
}

}  // namespace
}  // namespace penstock
