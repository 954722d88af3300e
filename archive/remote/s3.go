package remote

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io/fs"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

// s3 is one bucket.
type s3 struct {
	bucket    string
	endpoint  *url.URL
	keys      *s3Keys
	transport *transport

	region       atomic.Pointer[s3Region]
	hasMoved     atomic.Bool // to the region that the server has named
	noConditions atomic.Bool // the server refuses them
}

// s3Region is a client that signs for one region.
type s3Region struct {
	*minio.Core
	name string
}

func (c *Client) newS3(a address) (server, error) {
	if s3utils.CheckValidBucketName(a.host) != nil {
		return nil, errors.New("that is not a valid name of a bucket")
	}
	config, err := loadS3Config(c.options.Getenv)
	if err != nil {
		return nil, err
	}
	s := &s3{
		bucket:    a.host,
		endpoint:  cmp.Or(config.endpoint, &url.URL{Scheme: schemeHTTPS, Host: "s3.amazonaws.com"}),
		keys:      &s3Keys{life: c.life, command: config.keysCommand, keys: config.keys},
		transport: c.newTransport(config.authorities),
	}
	// With no region at all, the library would spend a request on finding it.
	return s, s.useRegion(cmp.Or(config.region, s3utils.GetRegionFromURL(*s.endpoint), "us-east-1"))
}

func (s *s3) useRegion(name string) error {
	core, err := minio.NewCore(s.endpoint.Host, &minio.Options{
		Creds:      credentials.New(s.keys),
		Secure:     s.endpoint.Scheme == schemeHTTPS,
		Transport:  s.transport,
		Region:     name,
		MaxRetries: 1, // a link tries again
	})
	if err != nil {
		return &Error{Message: err.Error(), Hint: "check AWS_ENDPOINT_URL"}
	}
	s.region.Store(&s3Region{Core: core, name: name})
	return nil
}

func (s *s3) identity() string { return s.endpoint.String() }
func (*s3) close()             {}

func (s *s3) read(ctx context.Context, key string, p []byte, offset int64, pin *fileInfo) (int, fileInfo, error) {
	var options minio.GetObjectOptions
	options.Set("Range", rangeHeader(p, offset))
	if pin != nil && pin.etag != "" {
		options.Set("If-Match", quoted(pin.etag))
	}
	region := s.region.Load()
	body, object, header, err := region.GetObject(ctx, s.bucket, key, options)
	switch minio.ToErrorResponse(err).StatusCode {
	case http.StatusRequestedRangeNotSatisfiable:
		if pin != nil && offset < pin.size {
			return 0, fileInfo{}, ErrChanged
		}
		return 0, *cmp.Or(pin, &fileInfo{size: -min(offset, 1)}), nil
	case http.StatusPreconditionFailed:
		return 0, fileInfo{}, ErrChanged
	}
	if err != nil {
		return 0, fileInfo{}, s.explain(err, region)
	}
	defer func() { _ = body.Close() }() // it was only read
	// A listing gives the ETag without its quotes.
	header.Set("ETag", object.ETag)
	return readRange(body, header, object.Size, p, offset, pin)
}

func quoted(etag string) string { return `"` + etag + `"` }

// list is paged by the library.
func (s *s3) list(ctx context.Context, dir string, to *listing) error {
	region := s.region.Load()
	start := to.last
	options := minio.ListObjectsOptions{Prefix: dir, StartAfter: start, FetchOwner: new(false)}
	var err error
	for object := range region.ListObjectsIter(ctx, s.bucket, options) {
		if object.Err != nil {
			err = s.explain(object.Err, region)
			break
		}
		name, isDir := strings.CutSuffix(strings.TrimPrefix(object.Key, dir), "/")
		switch {
		case name == "":
			// Some tools mark a directory with an empty object.
		case isDir:
			to.names[name] = nil
		default:
			to.names[name] = &fileInfo{size: object.Size, etag: object.ETag, modified: object.LastModified}
			to.last = object.Key
		}
	}
	// The library ends a listing without a word if its context does.
	if err = cmp.Or(err, ctx.Err()); err != nil && to.last != start {
		return errProgress{err}
	}
	return err
}

func (s *s3) put(ctx context.Context, key string, data []byte, how putOptions) error {
	return s.putIf(ctx, key, data, finishOptions{replace: how.replace})
}

// putIf signs the data's hash, so that the server refuses what has been garbled on the way.
func (s *s3) putIf(ctx context.Context, key string, data []byte, how finishOptions) error {
	region := s.region.Load()
	options, isConditional := s.putOptions(how)
	_, err := region.PutObject(ctx, s.bucket, key, bytes.NewReader(data), int64(len(data)), "", hashOf(data), options)
	return s.explainWrite(err, region, isConditional)
}

func hashOf(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

func (s *s3) putOptions(how finishOptions) (options minio.PutObjectOptions, isConditional bool) {
	// That only turns off signing chunk by chunk, which is slow.
	options.DisableContentSha256 = true
	switch {
	case s.noConditions.Load():
		return options, false
	case !how.replace:
		options.SetMatchETagExcept("*")
	case how.pin != nil && how.pin.etag != "":
		options.SetMatchETag(how.pin.etag)
	default:
		return options, false
	}
	return options, true
}

func (*s3) reliesOnListings() bool { return false }

func (s *s3) remove(ctx context.Context, key string) error {
	region := s.region.Load()
	err := s.explain(region.RemoveObject(ctx, s.bucket, key, minio.RemoveObjectOptions{}), region)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (s *s3) clock(ctx context.Context, _ string) (time.Time, error) {
	return s.transport.clock(), ctx.Err()
}

func (*s3) makeFolder(context.Context, string) (folderInfo, error) { return folderInfo{}, nil }
func (*s3) unmakeFolder(context.Context, string, folderInfo)       {}
