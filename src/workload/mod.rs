//! Size distributions, arrivals, scenario files and traces.
