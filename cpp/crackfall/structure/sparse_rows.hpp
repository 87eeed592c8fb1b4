// A sparse matrix that is built and used a row at a time.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace crackfall::internal {

class SparseRows {
 public:
  struct Entry {
    int column;
    double value;
  };

  /// To the open row. Entries in one place add up.
  void add(int column, double value) { entries_.push_back({column, value}); }
  void end_row() { starts_.push_back(entries_.size()); }

  [[nodiscard]] std::size_t size() const { return starts_.size() - 1; }
  [[nodiscard]] std::span<const Entry> operator[](std::size_t row) const {
    return std::span(entries_).subspan(starts_[row], starts_[row + 1] - starts_[row]);
  }

  [[nodiscard]] double dot(std::size_t row, std::span<const double> vector) const {
    double sum = 0;
    for (const auto [column, value] : (*this)[row]) sum += value * vector[column];
    return sum;
  }
  [[nodiscard]] std::vector<double> times(std::span<const double> vector) const {
    std::vector<double> product(size());
    for (std::size_t row = 0; row < size(); ++row) product[row] = dot(row, vector);
    return product;
  }
  /// Adds a multiple of a row to `sum`.
  void spread(std::size_t row, double factor, std::span<double> sum) const {
    for (const auto [column, value] : (*this)[row]) sum[column] += factor * value;
  }

 private:
  std::vector<Entry> entries_;
  std::vector<std::size_t> starts_{0};
};

}  // namespace crackfall::internal
