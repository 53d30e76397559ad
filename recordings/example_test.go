package recordings_test

import (
	"fmt"
	"log"

	"github.com/qconsole/qconsole/recordings"
)

// Find when a recorded atom first came close to the excited state.
func ExampleReader_Steps() {
	recording, err := recordings.Open("testdata/version1.qrec")
	if err != nil {
		log.Fatal(err)
	}
	defer recording.Close()

	for step, gap := range recording.Steps(1, recordings.End) {
		if gap != nil {
			fmt.Println(gap)
		} else if step.State.Bloch().Z > 0.99 {
			fmt.Println("step", step.N, "of", recording.Length())
			break
		}
	}
	// Output: step 301 of 4500
}
