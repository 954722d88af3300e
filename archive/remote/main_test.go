package remote

import (
	"os"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
)

func TestMain(m *testing.M) {
	if len(os.Args) > 2 && os.Args[1] == bridgeFlag {
		os.Exit(bridge(os.Args[2]))
	}
	// The library pauses after a failure, even when it will not try again.
	minio.DefaultRetryUnit = time.Microsecond
	os.Exit(m.Run())
}
