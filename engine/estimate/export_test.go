package estimate

// ScaleLevel multiplies the level that raises an alarm, and the head start with it.
func (m *Monitor) ScaleLevel(factor float64) {
	m.level *= factor
	for i := range m.evidence.wealth {
		m.evidence.wealth[i] *= factor
	}
}
