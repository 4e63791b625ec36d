#include "cli/registers/direct_port.h"

#include <fmt/format.h>
#include <unistd.h>

#include "cli/registers/write_log.h"
#include "drivers/models.h"
#include "import/columns.h"
#include "model/text.h"
#include "terminal/terminal.h"

namespace penstock::cli {

Outcome DirectPort::exchange(const Request& request) {
  Outcome outcome = bus_.master.exchange(target_.endpoint, request).outcome;
  if (is_sign_of_life(outcome) || !outcome.error().may_have_acted) return outcome;
  // A late reply must not pass for that of the next request, ours or the next program's.
  const Instant quiet_at = bus_.line.now() + target_.endpoint.timeout;
  while (bus_.line.now() < quiet_at) bus_.line.idle(quiet_at);
  return outcome;
}

std::string DirectPort::told(const Fault& fault) const {
  const Endpoint& endpoint = target_.endpoint;
  return fmt::format("{} address {}{}: {}", to_string(endpoint.protocol), endpoint.address,
                     target_.line.tcp ? "" : ", " + to_string(endpoint.serial), fault.detail);
}

WordsRead DirectPort::read(const Location& at) {
  if (target_.device != nullptr) {
    // Its driver knows which registers hold a secret.
    const auto allowed = make_driver(*target_.device)->raw_request({at.table, at.address, at.count});
    if (!allowed) return tl::unexpected(allowed.error().message);
  }
  if (!bus_.line.ensure_open()) return tl::unexpected(bus_.line.open_problem());
  return exchange(at.read()).map_error([this](const Fault& fault) { return told(fault); });
}

WordsRead DirectPort::write_and_read_back(const Request& request) {
  const Outcome ack = exchange(request);
  if (!ack && !ack.error().may_have_acted) return tl::unexpected("failed: " + told(ack.error()));
  const std::string how = ack ? "acknowledged" : fmt::format("not acknowledged ({})", ack.error().detail);
  const Outcome held = exchange(location_of(request).read());
  if (!held)
    return tl::unexpected(
        fmt::format("unknown: the write was {}, and cannot be read back: {}", how, told(held.error())));
  if (*held == request.words && (ack || ack.error().kind != FaultKind::wrong_ack)) return *held;
  return tl::unexpected(fmt::format("unknown: the write was {}, and it reads back as {}", how, fmt::join(*held, ",")));
}

WordsRead DirectPort::write(const RawRegisters& registers, const RegistersOptions& options) {
  if (!bus_.line.ensure_open()) return tl::unexpected(bus_.line.open_problem());
  const Signature& by = options.signature;
  const std::string what = fmt::format(
      "{} {} address {}: write {}.{} to {}; uid {}; user {}; comment {}", to_string(target_.line),
      to_string(target_.endpoint.protocol), target_.endpoint.address, importer::key_of_table(registers.table),
      registers.address, fmt::join(registers.values, ","), ::getuid(), quote(by.user), quote(by.comment));
  if (const auto log = log_direct_write(what + ": sending"); !log)
    return tl::unexpected(log.error() + ". Nothing was sent");

  const bool several = registers.values.size() > 1 || (options.write_multiple && is_modbus(target_.endpoint.protocol));
  const Function function = registers.table == Function::read_coils
                                ? (several ? Function::write_coils : Function::write_coil)
                                : (several ? Function::write_registers : Function::write_register);
  WordsRead held = write_and_read_back(Request::write(function, registers.address, registers.values));
  const auto log = log_direct_write(what + ": " + (held ? "done" : held.error()));
  tell(printable(log ? "The write is logged in " + log->string() : log.error()));
  return held;
}

}  // namespace penstock::cli
