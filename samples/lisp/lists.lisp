; Higher-order functions, a sort, and a closure that keeps a count.

(define (map f items)
  (if items (cons (f (car items)) (map f (cdr items)))))

(define (filter keep? items)
  (cond ((null? items) '())
        ((keep? (car items)) (cons (car items) (filter keep? (cdr items))))
        (else (filter keep? (cdr items)))))

(define (append a b)
  (if a (cons (car a) (append (cdr a) b)) b))

(define (sort items)
  (if items
      (let ((pivot (car items))
            (small? (lambda (x) (< x pivot))))
        (append (sort (filter small? (cdr items)))
                (cons pivot (sort (filter (lambda (x) (not (small? x))) (cdr items))))))))

(define (counter)
  (let ((count 0))
    (lambda () (set! count (+ count 1)))))

(print (map (lambda (x) (* x x)) '(1 2 3 4)))
(print (sort '(3 1 4 1 5 9 2 6)))
(define tick (counter))
(tick)
(print 'ticks (tick))
