package codec

import (
	"bytes"
	"os"
	"testing"
)

func TestRoundTrip(t *testing.T) {
	src, _ := os.ReadFile("decode.go")
	for id := range Zstd + 1 {
		e, _ := NewEncoder(id, 1)
		block := e.Append(nil, src, []Entry{{Size: 1}, {}, {Size: len(src) - 1}})
		got := make([]byte, len(src))
		if err := new(Decoder).Decode(got, block); err != nil || !bytes.Equal(got, src) {
			t.Error(id, err)
		}
	}
}
