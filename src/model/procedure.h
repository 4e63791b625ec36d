// A procedure as data: its steps, or the gateway's method.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "model/catalog.h"
#include "model/layout.h"

namespace penstock {

/// An argument of the procedure. A number is written as argument / scale.
struct ScaledArgument {
  std::string name;
  double scale = 1;
};

/// One of the device's `secrets` in the bus map.
struct SecretName {
  std::string name;
};
using Secrets = std::map<std::string, std::string, std::less<>>;

/// One value of a write.
struct WritePart {
  /// Fixed words are in the order of the wire.
  std::variant<Words, ScaledArgument, SecretName> source;
  /// Its address does not count.
  Layout layout;
  /// Only the low byte of its one word is sent.
  bool is_byte = false;

  [[nodiscard]] size_t bytes() const { return is_byte ? 1 : 2 * layout.registers(); }
};

/// A write, or a read that is a command.
struct WriteStep {
  /// Without its words, which are `parts`.
  Request request;
  std::vector<WritePart> parts;
  /// A trigger: never sent a second time when its acknowledgement is lost.
  bool once = false;
  /// Any one of these shows that the write took effect. With none, its acknowledgement has to do.
  std::vector<Match> confirm;
  /// The write is left out while this holds.
  std::optional<Match> unless;
  /// For a write of some bits: the read that gives the others.
  std::optional<Location> read_first;

  static WriteStep of_register(uint16_t address, uint16_t value) {
    return {{Function::write_register, address}, {{Words{value}}}};
  }
};

struct PauseStep {
  Duration length{};
};

/// A step that goes with a `set` or a start, and has no dialogue.
using PlainStep = std::variant<WriteStep, PauseStep>;

struct Failure {
  Match when;
  std::string message;
  /// It also raises the poor-slope alarm.
  bool poor_slope = false;
};

/// Reads until `until` holds, or one of `failures` does, which is tested first.
struct AwaitStep {
  Match until;
  std::vector<Failure> failures;
  Duration timeout{};
  /// False where the instrument goes on whatever it is told. An abort then waits for this step's end.
  bool cancellable = true;
  /// How long failures are still looked for after `until` holds.
  Duration watch_for{};
};

/// Stops the procedure, with the step's message as the reason, unless `holds`.
struct RequireStep {
  Match holds;
};

/// Waits for `continue`. With `trim`, a `continue` that carries a value writes that setting and waits again.
struct OperatorStep {
  std::string trim;
  /// A setting, and for each of its labels a message in place of the step's own.
  std::string depends_on;
  std::vector<std::pair<std::string, std::string>> messages;
};

/// Hands over to Driver::perform.
struct DriverStep {};

struct Step {
  std::string name;
  /// For the operator, where `{argument}` stands for that argument's value.
  std::string message;
  std::variant<WriteStep, AwaitStep, RequireStep, OperatorStep, PauseStep, DriverStep> action;
};

enum class ProcedureKind {
  plain,
  /// Against a standard. Measurements are uncertain from its first operator step on, the engine ends it with the
  /// step that returns the sensor to the process, and it leaves a calibration record.
  calibration,
  /// Wipes the instrument's calibration, and leaves a record of that.
  clears_calibration,
};

/// A procedure that the instrument carries out.
struct InstrumentSteps {
  ProcedureKind kind = ProcedureKind::plain;
  std::vector<Step> steps;
  /// Writes that leave the instrument measuring. Once any step has written they always run, if need be after a restart.
  std::vector<Step> cleanup;
  /// Settings that go into the calibration record as slope and offset, before and after. Either may be empty.
  std::string slope_setting;
  std::string offset_setting;
  /// The standard, where no argument gives it.
  std::optional<double> fixed_standard;
  /// The points whose calibration it changes.
  std::vector<std::string> points;
  /// False for a zero or an offset, which says nothing of a poor slope.
  bool measures_slope = true;
};

/// A calibration that the gateway does itself, as a correction of `point`.
struct GatewayCalibration {
  enum class Method {
    /// Arguments buffers, points and electrode.
    ph_buffers,
    /// Argument standard. It moves the offset.
    one_standard,
    /// Argument standards.
    standards,
    // Every device has the rest.
    /// Arguments point, reference, adjust and force.
    field,
    /// Arguments point and reference.
    check,
    /// Optional argument point.
    keep,
    /// Optional argument point.
    clear,
  };
  Method method = Method::one_standard;
  std::string point;
  /// For ph_buffers.
  std::string temperature_point;
};

struct Procedure {
  ProcedureInfo info;
  std::variant<InstrumentSteps, GatewayCalibration> body;
};

/// Null if there is none of that name.
inline const Procedure* find_procedure(const std::vector<Procedure>& procedures, std::string_view name) {
  for (const Procedure& procedure : procedures) {
    if (procedure.info.name == name) return &procedure;
  }
  return nullptr;
}

}  // namespace penstock
