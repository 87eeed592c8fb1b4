// The likelihood of an inspection record, apart from any way of sampling.
#pragma once

#include <span>

#include "crackfall/cascade/schedule.hpp"

namespace crackfall::internal {

/// Whether the record says that its members were whole. Only then does it speak of crack sizes.
bool found_whole(const Inspection& record);

/// For a record that `found_whole`: the likelihood of what it saw on one hot spot, given each ln a.
/// That of a measurement is over the peak of its error's density.
void size_likelihoods(const Inspection& record, std::span<const double> log_sizes,
                      std::span<double> out);

}  // namespace crackfall::internal
