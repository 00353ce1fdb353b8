package layout

// Stage is embedded in the DoFns that need the layout. Beam sends its Spec to the workers.
type Stage struct {
	Spec   *Spec
	layout *Layout
}

// Stage returns one that needs no Setup in this process.
func (l *Layout) Stage() Stage { return Stage{&l.Spec, l} }

// Setup derives the layout on a worker.
func (st *Stage) Setup() (err error) {
	if st.layout == nil {
		st.layout, err = st.Spec.Layout()
	}
	return err
}

// Layout returns what Setup derived.
func (st *Stage) Layout() *Layout { return st.layout }
