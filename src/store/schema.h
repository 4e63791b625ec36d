// The database's tables, and their versions.
#pragma once

#include <filesystem>
#include <memory>
#include <string_view>
#include <tl/expected.hpp>

#include "store/rows.h"
#include "store/sqlite.h"

namespace penstock {

inline constexpr uint64_t kSchemaVersion = 2;
inline constexpr uint64_t kPageBytes = 4096;
inline constexpr std::string_view kDatabaseName = "penstock.db";
inline constexpr std::string_view kRecordName = "record.db";
inline constexpr std::string_view kSparkplugName = "sparkplug.db";

std::string_view table_of(Lane lane);
std::string_view table_of(JournalKind kind);

/// Fails `connection` if a later release wrote its database. Returns the version, which is 0 for an empty file.
uint64_t check_schema_version(Sqlite& connection);

/// Within a write transaction: brings an older schema up to date. That waits for the first write, so that what is
/// stored can be read on a full disk too.
void upgrade_schema(Sqlite& connection);

/// Opens the database for writing and checks it, or makes a new one.
tl::expected<std::unique_ptr<Sqlite>, SqlError> open_database(const std::filesystem::path& file);
/// Writes nothing, and expects that nobody else does. Null if nothing was ever stored.
tl::expected<std::unique_ptr<Sqlite>, SqlError> open_database_to_read(const std::filesystem::path& file);

/// Copies what can still be read of all but the readings, which are too many to copy while the gateway waits.
void salvage(const std::filesystem::path& damaged, Sqlite& fresh);

/// FNV-1a. SQLite checks its own structure only, and a flipped bit must not become a wrong value.
uint64_t checksum(const OutboxRow& row);

}  // namespace penstock
