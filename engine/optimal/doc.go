// Package optimal turns a model and a cost into the optimal measurement
// feedback law, by the dynamic programming recursion of Bouten, van Handel and
// James:
//
//	V_k(ρ) = Tr ρK
//	V_{l−1}(ρ) = min_u [ Tr ρQ(u) dt + Σ_dy Tr E(ρ) · V_l(E(ρ)/Tr E(ρ)) ]
//
// [Solve] finds the set that the state can reach (reach.go), covers it with
// rings of nodes (grid.go), and sweeps backwards in time (iterate.go). Each
// sweep interpolates V_l (field.go) and searches for the best control at every
// node (search.go). The controls are kept as runs (table.go), in a cache.
//
// Analog detection replaces the sum by Gauss–Hermite quadrature, with more points
// the more one sample tells. A tie goes to the smallest |u|, then to the positive
// one. The least and the most that a sweep adds to any node's value bound what
// every later sweep would add, and their gap decides when to stop (stop.go).
//
// One kernel serves every kind of cost. A discount scales the probabilities,
// and so does risk: with R = I + risk·Q·dt/2, the risk-sensitive recursion
//
//	W_{l−1}(ϱ) = min_u Σ_dy Tr E(RϱR) · W_l(next ϱ)
//
// is the one above for V = (W − 1)/risk, with the maps ϱ ↦ E(RϱR) and the step
// cost (R² − I)/risk. In that form no digits are lost as risk → 0. For the mean
// of e^(risk·J), the maps stay E, and the step cost is (e^(risk·Tr ρQ dt) − 1)/risk.
package optimal
