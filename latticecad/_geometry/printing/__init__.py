"""What a printer needs: the drawn part, its checks and a test coupon."""
