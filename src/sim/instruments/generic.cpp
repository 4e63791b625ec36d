#include <set>

#include "sim/instruments/instrument.h"

namespace penstock::sim {
namespace {

/// A Modbus device that has only the cells that the user gave it.
class Generic : public Instrument {
 public:
  Response serve(const Request& request, Time /*now*/) override {
    if (request.bad_checksum) return no_answer();
    if (!functions_.contains(request.function)) return refuse(kIllegalFunction);
    const Table table = table_of(request);
    const bool bits = table == Table::coil || table == Table::discrete;
    const int most = request.is_write() ? (bits ? 1968 : 123) : (bits ? 2000 : max_read_);
    if (request.count < 1 || request.count > most) return refuse(kIllegalValue);
    if (request.is_write() && std::ssize(request.values) != request.count) return refuse(kIllegalValue);
    if (request.function == kWriteCoil && request.values[0] != 0 && request.values[0] != 0xFF00) {
      return refuse(kIllegalValue);
    }
    for (int i = 0; i < request.count; ++i) {
      if (!cells_.contains({table, request.start + i})) return refuse(kIllegalAddress);
    }
    Response response;
    for (int i = 0; i < request.count; ++i) {
      uint16_t& cell = cells_[{table, request.start + i}];
      if (request.is_write()) {
        cell = bits && request.values[i] != 0 ? 1 : request.values[i];
      } else {
        response.data.push_back(cell);
      }
    }
    return response;
  }

  void bind_settings(Options& options) override {
    options.integer("max_read", max_read_, 1, 125);
    options.bind("functions", "a list out of 1,2,3,4,5,6,15,16", [this](const std::string& text) {
      std::set<int> functions;
      for (const auto& part : split_at(text, ',')) {
        const auto function = parse_integer(part, 1, 16);
        if (!function || (*function > 6 && *function < 15)) return std::function<void()>();
        functions.insert(*function);
      }
      return std::function<void()>([this, functions] { functions_ = functions; });
    });
  }

  Outcome<> poke(const Cells& cells) override {
    for (const auto& [cell, value] : cells) cells_[cell] = value;
    return {};
  }

  [[nodiscard]] Cells cells(Time /*now*/) const override { return cells_; }
  [[nodiscard]] std::vector<Protocol> protocols() const override {
    return {Protocol::modbus_rtu, Protocol::modbus_ascii, Protocol::modbus_tcp};
  }

 private:
  static Table table_of(const Request& request) {
    if (!request.is_write()) return static_cast<Table>(request.function);
    return request.function == kWriteCoil || request.function == kWriteCoils ? Table::coil : Table::holding;
  }

  Cells cells_;
  std::set<int> functions_{1, 2, 3, 4, 5, 6, 15, 16};
  int max_read_ = 125;
};

}  // namespace

std::unique_ptr<Instrument> make_generic() { return std::make_unique<Generic>(); }

}  // namespace penstock::sim
