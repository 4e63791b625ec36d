// sparkplug.db in the state folder, with the stored samples and the next bdSeq.
#pragma once

#include <filesystem>
#include <mutex>

#include "sparkplug/sample_store.h"
#include "store/schema.h"
#include "store/sqlite.h"

namespace penstock::sparkplug {

/// Safe from any thread. Each call opens the file if that has failed so far. A damaged one is moved aside.
class StateFile final : public SampleStore {
 public:
  explicit StateFile(const std::filesystem::path& state_dir) : path_(state_dir / kSparkplugName) {}

  tl::expected<void, std::string> add(const std::vector<const StoredSample*>& samples) override;
  tl::expected<void, std::string> remove(const std::vector<SampleId>& ids) override;
  tl::expected<std::vector<StoredSample>, std::string> read(SampleId after, size_t most) override;
  uint64_t count() override;
  SampleId last_id() override;
  uint64_t lost() override;
  std::string damage() override;

  /// 0 if it is not known.
  BdSeq next_bd_seq();
  tl::expected<void, std::string> store_next_bd_seq(BdSeq next);

 private:
  template <class Work>
  tl::expected<void, std::string> with_file(const Work& work);
  void open();
  void move_aside(const std::string& cause);
  [[nodiscard]] bool would_crowd_the_disk() const;

  const std::filesystem::path path_;
  std::mutex mutex_;
  std::optional<Sqlite> sql_;
  uint64_t count_ = 0;
  uint64_t lost_ = 0;
};

}  // namespace penstock::sparkplug
