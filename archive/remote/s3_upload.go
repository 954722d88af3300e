package remote

import (
	"bytes"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/minio/minio-go/v7"
)

// s3Upload is a multipart upload.
type s3Upload struct {
	*s3
	key string
	id  string // empty if the file goes in one request

	mutex sync.Mutex
	etags map[int]string
	size  int64
}

func (s *s3) newUpload(key string, _ *fileInfo) upload {
	return &s3Upload{s3: s, key: key, etags: map[int]string{}}
}

// pieceSize keeps pieces small while the archive is, since they are held in memory. S3 takes
// 10,000 of them, which comes to 1.4 TB.
func (*s3Upload) pieceSize(number int) int {
	switch {
	case number <= 1000:
		return 8 << 20
	case number <= 1500:
		return 32 << 20
	case number <= 2000:
		return 64 << 20
	case number <= 10_000:
		return 160 << 20
	}
	return 0
}

func (*s3Upload) isInOrder() bool      { return false }
func (*s3Upload) isOpenToOthers() bool { return false }

func (u *s3Upload) begin(ctx context.Context, isWhole bool) (err error) {
	if isWhole {
		return nil
	}
	region := u.region.Load()
	u.id, err = region.NewMultipartUpload(ctx, u.bucket, u.key, minio.PutObjectOptions{})
	return u.explain(err, region)
}

func (u *s3Upload) send(ctx context.Context, number int, offset int64, data []byte) error {
	region := u.region.Load()
	options := minio.PutObjectPartOptions{Sha256Hex: hashOf(data), DisableContentSha256: true}
	part, err := region.PutObjectPart(ctx, u.bucket, u.key, u.id, number, bytes.NewReader(data), int64(len(data)), options)
	if err != nil {
		return u.explain(err, region)
	}
	u.mutex.Lock()
	defer u.mutex.Unlock()
	u.etags[number] = part.ETag
	u.size = max(u.size, offset+int64(len(data)))
	return nil
}

func (u *s3Upload) finish(ctx context.Context, whole []byte, how finishOptions) error {
	if u.id == "" {
		return u.putIf(ctx, u.key, whole, how)
	}
	var parts []minio.CompletePart
	for _, number := range slices.Sorted(maps.Keys(u.etags)) {
		parts = append(parts, minio.CompletePart{PartNumber: number, ETag: u.etags[number]})
	}
	// Some servers now copy all the parts, and are silent meanwhile.
	const slowDisk = 20 << 20 // bytes a second
	watchdogOf(ctx).allow(time.Duration(u.size/slowDisk) * time.Second)

	region := u.region.Load()
	options, isConditional := u.putOptions(how)
	_, err := region.CompleteMultipartUpload(ctx, u.bucket, u.key, u.id, parts, options)
	return u.explainWrite(err, region, isConditional)
}

func (u *s3Upload) abort(ctx context.Context) error {
	if u.id == "" {
		return nil
	}
	region := u.region.Load()
	err := region.AbortMultipartUpload(ctx, u.bucket, u.key, u.id)
	if minio.ToErrorResponse(err).Code == minio.NoSuchUpload {
		return nil
	}
	return u.explain(err, region)
}
