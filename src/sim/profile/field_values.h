// Between a value in its published unit and a played profile's registers, at the scale that those give now.
#pragma once

#include "config/profile/profile.h"
#include "sim/profile/register_bank.h"

namespace penstock::sim {

/// For a switch or a label, the raw number. NaN where the bits are no number.
double value_in(const RegisterBank& bank, const Field& field);
/// What the registers cannot hold becomes the field's sentinel for that, or else the nearest that they can.
void store_value(RegisterBank& bank, const Field& field, double value);
bool can_hold(const RegisterBank& bank, const Field& field, double value);
/// Within its range, or one of its labels.
bool is_valid(const RegisterBank& bank, const Field& field);

/// A string, hex digits, a version, a label or a number, as the gateway would publish it. False if it is none.
bool store_text(RegisterBank& bank, const Field& field, const std::string& text);

}  // namespace penstock::sim
