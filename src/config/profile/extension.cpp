#include "config/profile/extension.h"

#include "config/profile/reading.h"

namespace penstock {
namespace {

using yaml::Entry;
using Kind = yaml::TreeNode::Kind;

bool is_among(std::string_view key, const yaml::Keys& keys) { return std::ranges::count(keys, key) > 0; }

const Entry* entry_at(const Entry& mapping, std::string_view key) {
  const auto found = std::ranges::find(mapping.value->entries, key, &Entry::key);
  return found != mapping.value->entries.end() ? &*found : nullptr;
}

std::string text_at(const Entry& mapping, std::string_view key) {
  const Entry* entry = entry_at(mapping, key);
  return entry != nullptr ? entry->value->text : "";
}

std::vector<Entry> as_list(const Entry& entry) {
  if (entry.value->kind == Kind::list || entry.value->kind == Kind::empty) return entry.value->entries;
  return {{"", entry.at, entry.value}};
}

}  // namespace

Extension::Extension(const Entry& own, const InstrumentModel* base) : root_(own) {
  if (base != nullptr) root_ = extended(own, *base);
}

Entry Extension::with_entries(Entry entry, Kind kind, Entries entries) {
  entry.value = &nodes_.emplace_back(yaml::TreeNode{.kind = kind, .entries = std::move(entries)});
  return entry;
}

Entry Extension::placed_at(Entry entry, yaml::Position at) {
  entry.at = at;
  Entries entries = entry.value->entries;
  for (Entry& inner : entries) inner = placed_at(inner, at);
  return entries.empty() ? entry : with_entries(entry, entry.value->kind, std::move(entries));
}

Entry Extension::with_keys_of(const Entry& base, const Entry& own) {
  if (own.value->kind != Kind::mapping) return own;
  const yaml::Keys addresses = with_location({});
  Entries keys = base.value->entries;
  for (const Entry& entry : own.value->entries) {
    const bool is_address = is_among(entry.key, addresses);
    std::erase_if(
        keys, [&](const Entry& old) { return old.key == entry.key || (is_address && is_among(old.key, addresses)); });
    if (entry.value->kind != Kind::empty) keys.push_back(entry);
  }
  return with_entries(own, Kind::mapping, std::move(keys));
}

bool Extension::lay_over(Entries& list, const Entry& own) {
  const std::string name = text_at(own, "name");
  for (auto entry = list.begin(); entry != list.end() && !name.empty(); ++entry) {
    if (text_at(*entry, "name") == name) {
      if (is_among(lower_case(text_at(own, "remove")), {"true", "yes", "on"})) {
        list.erase(entry);
      } else {
        *entry = with_keys_of(*entry, own);
      }
      return true;
    }
    const Entry* group = entry_at(*entry, "interval") != nullptr ? entry_at(*entry, "points") : nullptr;
    if (Entries members = group != nullptr ? as_list(*group) : Entries(); lay_over(members, own)) {
      *entry = with_keys_of(*entry, with_entries(*entry, Kind::mapping, {with_entries(*group, Kind::list, members)}));
      return true;
    }
  }
  return false;
}

Entry Extension::with_named_entries_of(const Entry& base, const Entry& own) {
  Entries list = as_list(base);
  for (const Entry& entry : as_list(own)) {
    if (!lay_over(list, entry)) list.push_back(entry);
  }
  return with_entries(own, Kind::list, std::move(list));
}

Entry Extension::extended(const Entry& own, const InstrumentModel& base) {
  // It has been read before, with no errors.
  yaml::Report unheard("");
  Entry other = documents_.emplace_back(base.source, unheard).root();
  if (base.base) other = extended(other, *base.base);
  other = placed_at(other, entry_at(own, "extends")->at);
  Entries inherited = other.value->entries;
  std::erase_if(inherited, [](const Entry& entry) { return is_among(entry.key, {"model", "examples", "identify"}); });
  Entries changes = own.value->entries;
  for (Entry& change : changes) {
    const Entry* old = entry_at(other, change.key);
    if (old == nullptr || change.value->kind == Kind::empty) continue;
    if (is_among(change.key, {"points", "settings", "identity", "alarms", "procedures"}))
      change = with_named_entries_of(*old, change);
    if (is_among(change.key, {"reads", "status", "exceptions"})) change = with_keys_of(*old, change);
  }
  return with_keys_of(with_entries(other, Kind::mapping, std::move(inherited)),
                      with_entries(own, Kind::mapping, std::move(changes)));
}

}  // namespace penstock
