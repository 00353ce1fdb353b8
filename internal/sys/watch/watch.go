// Package watch carries progress from DoFns to a launcher in the same process. Elsewhere it is only counted.
package watch

import "sync"

var listeners sync.Map

// Listen passes the events of a run to hear, one at a time, until stop returns.
func Listen(run string, hear func(event any)) (stop func()) {
	var mu sync.Mutex
	listening := true
	listeners.Store(run, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		if listening {
			hear(event)
		}
	})
	return func() {
		listeners.Delete(run)
		mu.Lock()
		defer mu.Unlock()
		listening = false
	}
}

// Tell passes an event to a run's listener, if it has one here.
func Tell(run string, event any) {
	Step()
	if hear, ok := listeners.Load(run); ok {
		hear.(func(any))(event)
	}
}
