// What every simulated instrument provides.
#pragma once

#include <map>
#include <memory>

#include "sim/instruments/water.h"

namespace penstock::sim {

/// Named after the function that reads it.
enum class Table { coil = kReadCoils, discrete = kReadDiscrete, holding = kReadHolding, input = kReadInput };
/// In the order of the enum.
const std::vector<std::string>& table_names();

struct Cell {
  Table table = Table::holding;
  int address = 0;
  auto operator<=>(const Cell&) const = default;
};
using Cells = std::map<Cell, uint16_t>;

/// What someone does at the instrument to calibrate it, with the sensor where it is.
enum class KeypadStep { point, end, cancel };

/// A straight line from what the sensor gives to what the instrument shows.
struct Calibration {
  struct Point {
    double solution = 0;
    double sensed = 0;
  };
  double gain = 1;
  double shift = 0;

  [[nodiscard]] double of(double sensed) const { return sensed * gain + shift; }
  /// Through both, or unchanged if they give no rising line.
  void fit(Point first, Point second);
};

/// An instrument behind its framing. It is given the time, and never waits.
class Instrument {
 public:
  virtual ~Instrument() = default;

  virtual Response serve(const Request& request, Time now) = 0;
  /// Lets procedures run on to `now`.
  virtual void advance(Time /*now*/) {}
  /// Binds the keys of the `set` command that are this model's own.
  virtual void bind_settings(Options& /*options*/) {}
  /// Stores values as they are, with no check of range and no side effect.
  virtual Outcome<> poke(const Cells& /*cells*/) { return failure("this model stores no registers; try pin or force"); }
  virtual Outcome<> keypad(const Cells& /*cells*/) { return failure("only the Shinko meter has keypad changes"); }
  virtual Outcome<> calibrate(KeypadStep /*step*/, Time /*now*/) { return failure("this model has no calibration"); }
  /// A new sensor has been fitted. Only where it is the whole instrument does the calibration go with the old one.
  virtual void sensor_swapped() {}

  [[nodiscard]] virtual Cells cells(Time /*now*/) const { return {}; }
  [[nodiscard]] virtual std::string mode() const { return "measuring"; }
  [[nodiscard]] virtual std::vector<Protocol> protocols() const { return {Protocol::modbus_rtu, Protocol::modbus_tcp}; }
  /// An address that it answers beside its own.
  [[nodiscard]] virtual std::optional<int> general_address() const { return std::nullopt; }

  Link link;
  Water water;
};

const std::vector<std::string>& model_names();
/// At its factory settings. Null for an unknown model.
std::unique_ptr<Instrument> make_instrument(const std::string& model);

enum class TwinnoKind { ph, orp, chlorine };
std::unique_ptr<Instrument> make_twinno(TwinnoKind kind);
std::unique_ptr<Instrument> make_gl();
std::unique_ptr<Instrument> make_shinko();
std::unique_ptr<Instrument> make_jenco();
std::unique_ptr<Instrument> make_generic();

/// Two registers, low word first.
void append_float(Words& words, double value);
/// Rounded, and held within 16 signed bits. NaN gives the highest value.
uint16_t to_word(double value);
inline int to_signed(uint16_t word) { return static_cast<int16_t>(word); }

}  // namespace penstock::sim
